import { POSITIVE, parameter, type ScatteringModel } from "../definition.js";
import { BAXTER } from "../geometry.js";

export const hardsphere: ScatteringModel = {
  name: "hardsphere",
  summary: "structure factor of hard spheres, in the Percus-Yevick closure",
  literature: "Percus and Yevick, Phys. Rev. 110 (1958) 1; Baxter, Aust. J. Phys. 21 (1968) 563",
  parameters: [
    parameter("radius_effective", "Å", 50, POSITIVE, "radius at which the spheres touch"),
    parameter("volfraction", "", 0.2, [0, 0.74], "volume fraction"),
  ],
  isStructureFactor: true,
  intensity: `${BAXTER}
baxter(2 * q * radius_effective, volfraction, 0)`,
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [0.224433405, 0.930586951] },
};
