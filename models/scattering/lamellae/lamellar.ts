import { type ScatteringModel, size, sld } from "../definition.js";

export const lamellar: ScatteringModel = {
  name: "lamellar",
  summary: "dilute, randomly oriented sheets",
  literature: "Nallet, Laversanne and Roux, J. Phys. II France 3 (1993) 487",
  parameters: [
    size("thickness", 50, "of a sheet"),
    sld("sld", 1, "of a sheet"),
    sld("sld_solvent", 6, "of the solvent"),
  ],
  intensity: "2e-4 * pi * (sld - sld_solvent)**2 * thickness * sas_sinx_x(q * thickness / 2)**2 / q**2",
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [7691.71448, 4.50088323] },
};
