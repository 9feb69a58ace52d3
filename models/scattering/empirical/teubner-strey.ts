import { POSITIVE, parameter, type ScatteringModel, sld } from "../definition.js";

export const teubnerStrey: ScatteringModel = {
  name: "teubner_strey",
  summary: "a bicontinuous microemulsion",
  literature: "Teubner and Strey, J. Chem. Phys. 87 (1987) 3195",
  parameters: [
    parameter("volfraction_a", "", 0.5, [0, 1], "volume fraction of phase a"),
    sld("sld_a", 0.3, "of phase a"),
    sld("sld_b", 6.3, "of phase b"),
    parameter("d", "Å", 100, POSITIVE, "period"),
    parameter("xi", "Å", 30, POSITIVE, "correlation length"),
  ],
  intensity: `k2 = (2 * pi * xi / d)**2
u2 = (q * xi)**2
8e-4 * pi * volfraction_a * (1 - volfraction_a) * (sld_a - sld_b)**2 * xi**3 / ((1 - k2 + u2)**2 + 4 * k2)`,
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [30.1163339, 10.949751] },
};
