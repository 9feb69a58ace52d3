import { ANY, parameter, type ScatteringModel } from "../definition.js";

export const broadPeak: ScatteringModel = {
  name: "broad_peak",
  summary: "a power law and a broad peak",
  literature: "Hammouda, Probing Nanoscale Structures: The SANS Toolbox",
  parameters: [
    parameter("porod_scale", "", 1e-5, ANY, "of the power law"),
    parameter("porod_exp", "", 3, ANY, "minus the exponent of the power law"),
    parameter("peak_scale", "", 10, ANY, "height of the peak"),
    parameter("correlation_length", "Å", 50, ANY, "its inverse width"),
    parameter("peak_pos", "1/Å", 0.1, ANY, "position of the peak"),
    parameter("width_exp", "", 2, ANY, "2 for a Lorentzian"),
    parameter("shape_exp", "", 1, ANY, "1 for a Lorentzian"),
  ],
  intensity: `peak = peak_scale / (1 + (abs(q - peak_pos) * correlation_length)**width_exp)
(porod_scale * q**-porod_exp + peak)**shape_exp`,
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [10.4705882, 10.01] },
};
