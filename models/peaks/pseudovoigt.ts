import type { ModelDefinition } from "../definition.js";
import { area, CENTRE, HEIGHT, WIDTH } from "./peak.js";

export const pseudovoigt: ModelDefinition = {
  name: "pseudovoigt",
  summary: "Weighted sum of a Gaussian and a Lorentzian of the same height and width",
  formula: `u = (x - x0) / fwhm
ampli * (alpha * exp(-4 * log(2) * u**2) + (1 - alpha) / (1 + 4 * u**2))`,
  parameters: [
    HEIGHT,
    CENTRE,
    WIDTH,
    { name: "alpha", meaning: "Gaussian share", unit: "", start: 0.5, min: 0, max: 1 },
  ],
  derived: [area("ampli * abs(fwhm) * (alpha * sqrt(pi / (4 * log(2))) + (1 - alpha) * pi / 2)")],
};
