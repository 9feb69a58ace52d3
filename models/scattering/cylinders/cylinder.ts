import { orientation, type ScatteringModel, size, sld } from "../definition.js";
import { ROD, rodRadii } from "../geometry.js";

export const cylinder: ScatteringModel = {
  name: "cylinder",
  summary: "a right circular cylinder",
  literature: "Fournet, Bull. Soc. Fr. Minéral. Cristallogr. 74 (1951) 39",
  parameters: [
    sld("sld", 4, "of the particle"),
    sld("sld_solvent", 1, "of the solvent"),
    size("radius", 20, "radius"),
    size("length", 400, "length"),
    ...orientation(60, 60),
  ],
  amplitude: `${ROD}
(sld - sld_solvent) * rod(radius, length)`,
  extent: "hypot(2 * radius, length)",
  volume: "pi * radius**2 * length",
  radii: rodRadii("radius", "length"),
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [301.823887, 11.8935374] },
};
