import { POSITIVE, parameter, type ScatteringModel } from "../definition.js";

export const dab: ScatteringModel = {
  name: "dab",
  summary: "a random two-phase system",
  literature: "Debye, Anderson and Brumberger, J. Appl. Phys. 28 (1957) 679",
  parameters: [parameter("cor_length", "Å", 50, POSITIVE, "correlation length")],
  intensity: "cor_length**3 / (1 + (q * cor_length)**2)**2",
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [80000, 184.911243] },
};
