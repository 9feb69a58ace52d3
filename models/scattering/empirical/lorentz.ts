import { POSITIVE, parameter, type ScatteringModel } from "../definition.js";

export const lorentz: ScatteringModel = {
  name: "lorentz",
  summary: "the Ornstein-Zernike law",
  literature: "Ornstein and Zernike, Proc. K. Ned. Akad. Wet. 17 (1914) 793",
  parameters: [parameter("cor_length", "Å", 50, POSITIVE, "correlation length")],
  intensity: "1 / (1 + (q * cor_length)**2)",
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [0.8, 0.0384615385] },
};
