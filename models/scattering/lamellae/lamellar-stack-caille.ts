import { parameter, type ScatteringModel, size, sld } from "../definition.js";

export const lamellarStackCaille: ScatteringModel = {
  name: "lamellar_stack_caille",
  summary: "stacks of sheets that undulate, by Caillé's theory",
  literature: "Nallet, Laversanne and Roux, J. Phys. II France 3 (1993) 487",
  parameters: [
    size("thickness", 30, "of a sheet"),
    { ...parameter("Nlayers", "", 20, [1, Infinity], "sheets in a stack, rounded"), isWhole: true },
    size("d_spacing", 400, "period"),
    parameter("Caille_parameter", "", 0.1, [0, 0.8], "η, the strength of the undulations"),
    sld("sld", 6.3, "of a sheet"),
    sld("sld_solvent", 1, "of the solvent"),
  ],
  intensity: `count = floor(Nlayers + 0.5)
def pair(n):
    spread = Caille_parameter / (4 * pi**2) * (log(pi * n) + 0.5772156649015329)
    return (1 - n / count) * cos(q * d_spacing * n) * exp(-(q * d_spacing)**2 * spread)
sheet = ((sld - sld_solvent) * thickness * sas_sinx_x(q * thickness / 2))**2
2e-4 * pi * sheet * (1 + 2 * terms(pair(k + 1), k, count - 1)) / (d_spacing * q**2)`,
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [34.9931699, 1.75404202] },
};
