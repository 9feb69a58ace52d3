# yaml-language-server: $schema=../recipe.schema.json
# The map of `npm start` again, with the line's shape and the background's slope fitted once for all its pixels.
data: data/silicon-map.txt
prepare:
  range: [470, 570]
model:
  si:
    type: pseudovoigt
    x0: { value: 520, min: 510, max: 530 }
    alpha: { value: 0.5, shared: true }
  bg:
    type: linear
    slope: { shared: true }
