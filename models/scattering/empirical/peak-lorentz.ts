import { ANY, parameter, type ScatteringModel } from "../definition.js";

export const peakLorentz: ScatteringModel = {
  name: "peak_lorentz",
  summary: "a Lorentzian peak of height 1",
  literature: "Hammouda, Probing Nanoscale Structures: The SANS Toolbox",
  parameters: [
    parameter("peak_pos", "1/Å", 0.05, ANY, "position of the peak"),
    parameter("peak_hwhm", "1/Å", 0.005, ANY, "half width at half maximum"),
  ],
  intensity: "1 / (1 + ((q - peak_pos) / peak_hwhm)**2)",
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [0.0153846154, 0.0099009901] },
};
