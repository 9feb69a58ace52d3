# How coarse may the grid be before the fitted time is biased?
#   FITMILL_MODEL_PATH=examples/models fitmill study examples/traffic-study.yaml --out out/traffic-study
model:
  road:
    type: traffic
    left: 0.8
    right: 0.2
    x0: 0.5
    time: 0.3
    hump: { fixed: 0 }
    cells: { fixed: 200 }
study:
  grid:
    model.road.cells.fixed: [12, 25, 50, 100]
  simulate:
    x: { from: 0, to: 1, points: 50 }
    truth: { road.time: [0.2, 0.4] }
    noise: 0.01
    repeats: 5
