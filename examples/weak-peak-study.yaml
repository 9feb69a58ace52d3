# How weak may a peak be before its position is lost, and what does the wrong shape cost?
#   fitmill study examples/weak-peak-study.yaml --out out/weak-peak
model:
  si: { type: lorentzian, ampli: 50, x0: 520, fwhm: 4 }
  bg: { type: constant, c: 10 }
study:
  variants:
    lorentzian: {}
    gaussian: { model.si.type: gaussian }
  simulate:
    x: { from: 490, to: 550, points: 120 }
    truth: { si.ampli: [20, 200] }
    noise: 3
    repeats: 500
