import type { ScatteringModel } from "../definition.js";

export const porod: ScatteringModel = {
  name: "porod",
  summary: "Porod's law",
  literature: "Porod, Kolloid-Z. 124 (1951) 83",
  parameters: [],
  intensity: "q**-4",
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [100000000, 10000] },
};
