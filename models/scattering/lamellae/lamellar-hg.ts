import { type ScatteringModel, size, sld } from "../definition.js";

export const lamellarHg: ScatteringModel = {
  name: "lamellar_hg",
  summary: "dilute bilayers with head groups",
  literature: "Nallet, Laversanne and Roux, J. Phys. II France 3 (1993) 487",
  parameters: [
    size("length_tail", 15, "of one leaflet"),
    size("length_head", 10, "of one leaflet"),
    sld("sld", 0.4, "of the tails"),
    sld("sld_head", 3, "of the heads"),
    sld("sld_solvent", 6, "of the solvent"),
  ],
  intensity: `half = length_tail + length_head
profile = (sld_head - sld_solvent) * sin(q * half) + (sld - sld_head) * sin(q * length_tail)
where(half > 0, 4e-4 * pi * profile**2 / (half * q**4), 0)`,
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [6426.9339, 9.682375] },
};
