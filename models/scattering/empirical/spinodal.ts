import { ANY, parameter, type ScatteringModel } from "../definition.js";

export const spinodal: ScatteringModel = {
  name: "spinodal",
  summary: "spinodal decomposition",
  literature: "Furukawa, Physica A 123 (1984) 497",
  parameters: [
    parameter("gamma", "", 3, ANY, "the dimension plus 1, or twice it at the critical composition"),
    parameter("q_0", "1/Å", 0.1, ANY, "position of the peak"),
  ],
  intensity: `u = q / q_0
(1 + gamma / 2) * u**2 / (gamma / 2 + u**(2 + gamma))`,
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [0.0166665556, 1] },
};
