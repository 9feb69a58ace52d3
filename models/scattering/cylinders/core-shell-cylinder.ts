import { orientation, type ScatteringModel, size, sld } from "../definition.js";
import { ROD, rodRadii } from "../geometry.js";

export const coreShellCylinder: ScatteringModel = {
  name: "core_shell_cylinder",
  summary: "a cylinder with a shell on its side and ends",
  literature: "Livsey, J. Chem. Soc. Faraday Trans. 2, 83 (1987) 1445",
  parameters: [
    sld("sld_core", 4, "of the core"),
    sld("sld_shell", 4, "of the shell"),
    sld("sld_solvent", 1, "of the solvent"),
    size("radius", 20, "of the core"),
    size("thickness", 20, "of the shell"),
    size("length", 400, "of the core"),
    ...orientation(60, 60),
  ],
  amplitude: `${ROD}
(sld_core - sld_shell) * rod(radius, length) + (sld_shell - sld_solvent) * rod(radius + thickness, length + 2 * thickness)`,
  extent: "hypot(2 * (radius + thickness), length + 2 * thickness)",
  volume: "pi * (radius + thickness)**2 * (length + 2 * thickness)",
  radii: rodRadii("radius + thickness", "length + 2 * thickness"),
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [1208.10697, 0.44795185] },
};
