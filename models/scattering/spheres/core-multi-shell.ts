import { parameter, type ScatteringModel, size, sld, vector } from "../definition.js";
import { BALL } from "../geometry.js";

export const coreMultiShell: ScatteringModel = {
  name: "core_multi_shell",
  summary: "a sphere with up to ten shells",
  literature: "Feigin and Svergun, Structure Analysis by Small-Angle X-Ray and Neutron Scattering (1987)",
  parameters: [
    sld("sld_core", 1, "of the core"),
    size("radius", 200, "of the core"),
    sld("sld_solvent", 6.4, "of the solvent"),
    parameter("n", "", 1, [0, 10], "number of shells"),
    ...vector(sld("sld", 1.7, "of a shell, from the inside"), 10, "n"),
    ...vector(size("thickness", 40, "of a shell"), 10, "n"),
  ],
  amplitude: `${BALL}
within(k) = ball(radius + sum(thickness[j] for j in range(k)))
(sld_core - sld_solvent) * within(0) + sum((sld[k] - sld_solvent) * (within(k + 1) - within(k)) for k in range(len(sld)))`,
  volume: "4 / 3 * pi * (radius + sum(thickness))**3",
  radii: {
    "outer radius": "radius + sum(thickness)",
    "core radius": "radius",
  },
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [44065.3549, 0.891560295] },
};
