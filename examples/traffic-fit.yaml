# A queue dissolves: where did it end, and how long ago? The data is the exact solution for densities of 0.8 and 0.2,
# x0 = 0.45 and time = 0.4, with noise.
#   FITMILL_MODEL_PATH=examples/models fitmill run examples/traffic-fit.yaml --out out/traffic-fit
data: traffic-density.csv
model:
  road:
    type: traffic
    left: 0.7
    right: 0.3
    x0: 0.5
    time: 0.3
    hump: { fixed: 0 }
    cells: { fixed: 200 }
