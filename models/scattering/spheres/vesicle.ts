import { parameter, type ScatteringModel, size, sld } from "../definition.js";
import { BALL } from "../geometry.js";

export const vesicle: ScatteringModel = {
  name: "vesicle",
  summary: "a shell that is filled with solvent",
  literature: "Guinier and Fournet, Small-Angle Scattering of X-Rays (1955)",
  parameters: [
    sld("sld", 0.5, "of the shell"),
    sld("sld_solvent", 6.36, "of the solvent"),
    parameter("volfraction", "", 0.05, [0, 1], "volume fraction of the shells"),
    size("radius", 100, "of the hollow"),
    size("thickness", 30, "of the shell"),
  ],
  amplitude: `${BALL}
(sld - sld_solvent) * (ball(radius + thickness) - ball(radius))`,
  prefactor: "volfraction",
  volume: "4 / 3 * pi * (radius + thickness)**3",
  shellVolume: "4 / 3 * pi * ((radius + thickness)**3 - radius**3)",
  radii: {
    "outer radius": "radius + thickness",
  },
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [535.343967, 1.99829539] },
};
