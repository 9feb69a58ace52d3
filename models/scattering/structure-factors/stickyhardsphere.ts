import { ANY, POSITIVE, parameter, type ScatteringModel } from "../definition.js";
import { BAXTER } from "../geometry.js";

export const stickyhardsphere: ScatteringModel = {
  name: "stickyhardsphere",
  summary: "structure factor of sticky spheres; not a number where they have no solution",
  literature: "Menon, Manohar and Rao, J. Chem. Phys. 95 (1991) 9186",
  parameters: [
    parameter("radius_effective", "Å", 50, POSITIVE, "radius at which the spheres touch"),
    parameter("volfraction", "", 0.2, [0, 0.74], "volume fraction"),
    parameter("perturb", "", 0.05, [0.01, 0.1], "the well's width over its outer edge"),
    parameter("stickiness", "", 0.2, ANY, "τ; the lower, the stickier"),
  ],
  isStructureFactor: true,
  intensity: `${BAXTER}
eta = volfraction / (1 - perturb)**3
b = stickiness + eta / (1 - eta)
c = (1 + eta / 2) / (1 - eta)**2
lam = 2 * c / (b + sqrt(b**2 - eta * c / 3))
where(lam * eta * (1 - eta) <= 1 + 2 * eta, 1, sqrt(-1)) * baxter(2 * q * radius_effective / (1 - perturb), eta, lam)`,
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [0.72996589, 0.817798572] },
};
