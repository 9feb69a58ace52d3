# The cross-section of a grating's lines, by CD-SAXS. `node dist/examples/make-scattering-data.js` makes the data.
data: data/grating.csv
model:
  line:
    type: stacked_trapezoid
    heights: [{ value: 20, min: 5, max: 40 }, { value: 20, min: 5, max: 40 }]
    langles: [{ value: 80, min: 60, max: 90 }, { value: 80, min: 60, max: 90 }]
    bot_cd: { value: 40, min: 25, max: 60 }
    dwx: { value: 1, max: 4 }
    i0: { value: 1, min: 0.1, max: 10 }
    bkg_cste: { value: 1, max: 50 }
fit: { method: cmaes, loss: log_error, mcmc: true }
