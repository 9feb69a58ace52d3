import { ANY, POSITIVE, parameter, type ScatteringModel } from "../definition.js";

export const gaussLorentzGel: ScatteringModel = {
  name: "gauss_lorentz_gel",
  summary: "a gel's frozen and its moving fluctuations",
  literature: "Evmenenko, Theunissen, Mortensen and Reynaers, Polymer 42 (2001) 2907",
  parameters: [
    parameter("gauss_scale", "", 100, ANY, "of the Gaussian"),
    parameter("cor_length_static", "Å", 100, POSITIVE, "of the frozen ones"),
    parameter("lorentz_scale", "", 50, ANY, "of the Lorentzian"),
    parameter("cor_length_dynamic", "Å", 20, POSITIVE, "of the moving ones"),
  ],
  intensity: "gauss_scale * exp(-(q * cor_length_static)**2 / 2) + lorentz_scale / (1 + (q * cor_length_dynamic)**2)",
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [108.729989, 10] },
};
