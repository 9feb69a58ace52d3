import { POSITIVE, parameter, type ScatteringModel, size } from "../definition.js";
import { DEBYE } from "../geometry.js";

export const monoGaussCoil: ScatteringModel = {
  name: "mono_gauss_coil",
  summary: "Gaussian chains of one length",
  literature: "Debye, J. Phys. Colloid Chem. 51 (1947) 18",
  parameters: [parameter("i_zero", "1/cm", 70, POSITIVE, "intensity at q = 0"), size("rg", 75, "radius of gyration")],
  intensity: `${DEBYE}
i_zero * debye((q * rg)**2)`,
  radii: {
    rg: "rg",
    "twice rg": "2 * rg",
    "three times rg": "3 * rg",
    "sphere of equal rg": "sqrt(5 / 3) * rg",
  },
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [58.5310671, 2.44464198] },
};
