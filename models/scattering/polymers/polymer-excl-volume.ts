import { POSITIVE, parameter, type ScatteringModel } from "../definition.js";

const TERMS = 100;
const STEPS = Array.from(
  { length: TERMS },
  (_, i) => `    s${TERMS - 1 - i} = 1 + u * (1 / (a + ${TERMS - i})) * s${TERMS - i}`,
);
/** γ(a, u)/uᵃ: by its series below 35, and above by the asymptotic series of what it lacks of Γ(a). */
const LOWER_GAMMA = `def lower(a, u):
    s${TERMS} = 1
${STEPS.join("\n")}
    tail = 1 + (a - 1) / u * (1 + (a - 2) / u * (1 + (a - 3) / u * (1 + (a - 4) / u * (1 + (a - 5) / u))))
    return where(u < 35, exp(-u) * s0 / a, gamma(a) * u**-a - exp(-u) * tail / u)`;

export const polymerExclVolume: ScatteringModel = {
  name: "polymer_excl_volume",
  summary: "swollen or collapsed chains",
  literature: "Hammouda, Adv. Polym. Sci. 106 (1993) 87",
  parameters: [
    parameter("rg", "Å", 60, POSITIVE, "radius of gyration"),
    parameter("porod_exp", "", 3, POSITIVE, "1/ν, the exponent at high q"),
  ],
  intensity: `${LOWER_GAMMA}
u = (q * rg)**2 * (2 / porod_exp + 1) * (2 / porod_exp + 2) / 6
porod_exp * (lower(porod_exp / 2, u) - lower(porod_exp, u))`,
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [0.888639795, 0.0189905182] },
};
