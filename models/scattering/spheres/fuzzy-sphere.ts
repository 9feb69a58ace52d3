import { type ScatteringModel, size, sld } from "../definition.js";
import { BALL } from "../geometry.js";

export const fuzzySphere: ScatteringModel = {
  name: "fuzzy_sphere",
  summary: "a sphere whose surface is blurred by a Gaussian",
  literature: "Stieger, Pedersen, Lindner and Richtering, Langmuir 20 (2004) 7283",
  parameters: [
    sld("sld", 1, "of the particle"),
    sld("sld_solvent", 3, "of the solvent"),
    size("radius", 60, "at half the density"),
    size("fuzziness", 10, "standard deviation of the blur"),
  ],
  amplitude: `${BALL}
(sld - sld_solvent) * ball(radius) * exp(-(q * fuzziness)**2 / 2)`,
  volume: "4 / 3 * pi * radius**3",
  radii: {
    radius: "radius",
    "radius and fuzziness": "radius + fuzziness",
  },
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [333.294121, 0.937086382] },
};
