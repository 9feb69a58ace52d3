import type { ModelDefinition } from "../definition.js";
import { area, CENTRE, HEIGHT, WIDTH } from "./peak.js";

export const gaussian: ModelDefinition = {
  name: "gaussian",
  summary: "Gaussian peak",
  formula: "ampli * exp(-4 * log(2) * ((x - x0) / fwhm)**2)",
  parameters: [HEIGHT, CENTRE, WIDTH],
  derived: [area("ampli * abs(fwhm) * sqrt(pi / (4 * log(2)))")],
};
