import { POSITIVE, parameter, type ScatteringModel } from "../definition.js";
import { DEBYE, LOG_REMAINDER } from "../geometry.js";

export const polyGaussCoil: ScatteringModel = {
  name: "poly_gauss_coil",
  summary: "Gaussian chains with a Schulz-Zimm spread of lengths",
  literature: "Glatter and Kratky, Small Angle X-ray Scattering (1982), page 404",
  parameters: [
    parameter("i_zero", "1/cm", 70, POSITIVE, "intensity at q = 0"),
    parameter("rg", "Å", 75, POSITIVE, "radius of gyration"),
    parameter("polydispersity", "", 2, [1, Infinity], "Mw/Mn"),
  ],
  // 2·((1 + uz)^(−1/u) + z − 1)/((1 + u)·z²), in terms that do not cancel at small z or u.
  intensity: `${DEBYE}
${LOG_REMAINDER}
u = polydispersity - 1
z = (q * rg)**2 / (1 + 2 * u)
rest = log_remainder(u * z)
share = 1 + u * z * rest
i_zero * (share**2 * debye(z * share) - 2 * u * rest) / (1 + u)`,
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [58.9473684, 3.5443038] },
};
