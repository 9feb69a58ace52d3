import { type ScatteringModel, size, sld } from "../definition.js";
import { BALL } from "../geometry.js";

export const sphere: ScatteringModel = {
  name: "sphere",
  summary: "a uniform sphere",
  literature: "Guinier and Fournet, Small-Angle Scattering of X-Rays (1955)",
  parameters: [sld("sld", 1, "of the particle"), sld("sld_solvent", 6, "of the solvent"), size("radius", 50, "radius")],
  amplitude: `${BALL}
(sld - sld_solvent) * ball(radius)`,
  volume: "4 / 3 * pi * radius**3",
  radii: {
    radius: "radius",
  },
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [1244.93241, 4.26094001] },
};
