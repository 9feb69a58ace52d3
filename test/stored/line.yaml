data: map.txt
model:
  bg: { type: linear }
