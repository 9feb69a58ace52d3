import { POSITIVE, parameter, type ScatteringModel } from "../definition.js";
import { DEBYE } from "../geometry.js";

export const starPolymer: ScatteringModel = {
  name: "star_polymer",
  summary: "a star of Gaussian arms",
  literature: "Benoit, J. Polym. Sci. 11 (1953) 507",
  parameters: [
    parameter("rg_squared", "Å²", 100, POSITIVE, "the whole star's squared radius of gyration"),
    { ...parameter("arms", "", 3, [1, 6], "number of arms, rounded"), isWhole: true },
  ],
  intensity: `${DEBYE}
f = floor(arms + 0.5)
v = rg_squared * q**2 * f / (3 * f - 2)
between = where(v < 0.5, 1 - v * debye(v) / 2, -expm1(-v) / v)**2
(debye(v) + (f - 1) * between) / f`,
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [0.996674306, 0.731389305] },
};
