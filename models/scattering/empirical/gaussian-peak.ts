import { ANY, POSITIVE, parameter, type ScatteringModel } from "../definition.js";

export const gaussianPeak: ScatteringModel = {
  name: "gaussian_peak",
  summary: "a Gaussian peak of height 1",
  literature: "Hammouda, Probing Nanoscale Structures: The SANS Toolbox",
  parameters: [
    parameter("peak_pos", "1/Å", 0.05, ANY, "position of the peak"),
    parameter("sigma", "1/Å", 0.005, POSITIVE, "standard deviation"),
  ],
  intensity: "exp(-((q - peak_pos) / sigma)**2 / 2)",
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.04], intensity: [1.26641655e-14, 0.135335283] },
};
