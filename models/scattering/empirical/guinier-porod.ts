import { POSITIVE, parameter, type ScatteringModel } from "../definition.js";

export const guinierPorod: ScatteringModel = {
  name: "guinier_porod",
  summary: "a Guinier range joined smoothly to a power law",
  literature: "Hammouda, J. Appl. Cryst. 43 (2010) 716",
  parameters: [
    parameter("rg", "Å", 60, POSITIVE, "radius of gyration"),
    parameter("s", "", 1, [0, 3], "0 for globules, 1 for rods, 2 for sheets"),
    parameter("porod_exp", "", 3, POSITIVE, "exponent at high q"),
  ],
  intensity: `n = 3 - s
m = (porod_exp - s) / 2
low = q**-s * exp(-(q * rg)**2 / n)
high = q**-porod_exp * exp(-m) * (n * m / rg**2)**m
where((rg <= 0) | (m <= 0), q**-s, where(n <= 0, 0, where((q * rg)**2 < n * m, low, high)))`,
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [83.5270211, 0.204377467] },
};
