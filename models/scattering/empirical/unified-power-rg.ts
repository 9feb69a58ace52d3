import { ANY, POSITIVE, parameter, type ScatteringModel, vector } from "../definition.js";

export const unifiedPowerRg: ScatteringModel = {
  name: "unified_power_Rg",
  summary: "Beaucage's levels, each a Guinier range and a power law",
  literature: "Beaucage, J. Appl. Cryst. 28 (1995) 717",
  parameters: [
    parameter("level", "", 1, [1, 6], "number of levels"),
    ...vector(parameter("rg", "Å", 15.8, POSITIVE, "radius of gyration of a level, from the largest"), 6, "level"),
    ...vector(parameter("power", "", 4, ANY, "minus its exponent"), 6, "level"),
    ...vector(parameter("B", "1/cm", 4.5e-6, ANY, "scale of its power law"), 6, "level"),
    ...vector(parameter("G", "1/cm", 400, POSITIVE, "its intensity at q = 0"), 6, "level"),
  ],
  intensity: `guinier(k) = exp(-(q * rg[k])**2 / 3)
def tail(k):
    last = len(rg) - 1
    law = where(q == 0, 0, (erf(q * rg[k] / sqrt(6))**3 / q)**power[k])
    return law * where(k < last, guinier(min(k + 1, last)), 1)
where(len(rg) == 0, 1 / q, sum(G[k] * guinier(k) + B[k] * tail(k) for k in range(len(rg))))`,
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [396.685277, 174.048222] },
};
