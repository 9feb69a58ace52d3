# yaml-language-server: $schema=../recipe.schema.json
# Stress in silicon, from the shift of its Raman line. `npm start` makes the map and runs this recipe.
data: data/silicon-map.txt
prepare:
  range: [470, 570]
model:
  si:
    type: pseudovoigt
    ampli: 1500
    x0: { value: 520, min: 510, max: 530 }
    fwhm: 4
    alpha: { fixed: 0.3 }
  bg:
    type: linear
    intercept: 100
    slope: 0
