import type { ModelDefinition } from "../definition.js";
import { area, CENTRE, HEIGHT, WIDTH } from "./peak.js";

export const pearson7: ModelDefinition = {
  name: "pearson7",
  summary: "Pearson VII peak: a Lorentzian at m = 1, and a Gaussian as m grows",
  formula: "ampli * exp(-m * log1p(4 * expm1(log(2) / m) * ((x - x0) / fwhm)**2))",
  // At m = ½ and below the area is infinite.
  parameters: [HEIGHT, CENTRE, WIDTH, { name: "m", meaning: "exponent", unit: "", start: 1.5, min: 0.51, max: 100 }],
  derived: [area("ampli * abs(fwhm) / 2 * sqrt(pi / expm1(log(2) / m)) * exp(gammaln(m - 0.5) - gammaln(m))")],
};
