import type { ModelDefinition } from "../definition.js";
import { area, CENTRE, GAUSSIAN_SHARE, HEIGHT, PSEUDOVOIGT_AREA, WIDTH } from "./peak.js";

export const pseudovoigt: ModelDefinition = {
  name: "pseudovoigt",
  summary: "Weighted sum of a Gaussian and a Lorentzian of the same height and width",
  formula: `u = (x - x0) / fwhm
ampli * (alpha * exp(-4 * log(2) * u**2) + (1 - alpha) / (1 + 4 * u**2))`,
  parameters: [HEIGHT, CENTRE, WIDTH, GAUSSIAN_SHARE],
  derived: [area(PSEUDOVOIGT_AREA)],
};
