import { ANY, parameter, type ScatteringModel } from "../definition.js";

export const twoLorentzian: ScatteringModel = {
  name: "two_lorentzian",
  summary: "two generalised Lorentzians",
  literature: "Hammouda, Probing Nanoscale Structures: The SANS Toolbox",
  parameters: [
    parameter("lorentz_scale_1", "", 10, ANY, "height of the first"),
    parameter("lorentz_length_1", "Å", 100, ANY, "correlation length of the first"),
    parameter("lorentz_exp_1", "", 3, ANY, "exponent of the first"),
    parameter("lorentz_scale_2", "", 1, ANY, "height of the second"),
    parameter("lorentz_length_2", "Å", 10, ANY, "correlation length of the second"),
    parameter("lorentz_exp_2", "", 2, ANY, "exponent of the second"),
  ],
  intensity: `first = lorentz_scale_1 / (1 + (q * lorentz_length_1)**lorentz_exp_1)
first + lorentz_scale_2 / (1 + (q * lorentz_length_2)**lorentz_exp_2)`,
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [5.99009901, 0.50999001] },
};
