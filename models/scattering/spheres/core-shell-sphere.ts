import { type ScatteringModel, size, sld } from "../definition.js";
import { BALL } from "../geometry.js";

export const coreShellSphere: ScatteringModel = {
  name: "core_shell_sphere",
  summary: "a sphere with one shell",
  literature: "Guinier and Fournet, Small-Angle Scattering of X-Rays (1955)",
  parameters: [
    size("radius", 60, "of the core"),
    size("thickness", 10, "of the shell"),
    sld("sld_core", 1, "of the core"),
    sld("sld_shell", 2, "of the shell"),
    sld("sld_solvent", 3, "of the solvent"),
  ],
  amplitude: `${BALL}
(sld_core - sld_shell) * ball(radius) + (sld_shell - sld_solvent) * ball(radius + thickness)`,
  volume: "4 / 3 * pi * (radius + thickness)**3",
  radii: {
    "outer radius": "radius + thickness",
    "core radius": "radius",
  },
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [349.293034, 1.24914787] },
};
