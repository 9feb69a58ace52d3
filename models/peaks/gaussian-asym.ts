import type { ModelDefinition } from "../definition.js";
import { area, CENTRE, HEIGHT, SIDE_WIDTHS } from "./peak.js";

export const gaussianAsym: ModelDefinition = {
  name: "gaussian_asym",
  summary: "Gaussian peak with a width for each side",
  formula: "ampli * exp(-4 * log(2) * ((x - x0) * where(x < x0, 1 / fwhm_l, 1 / fwhm_r))**2)",
  parameters: [HEIGHT, CENTRE, ...SIDE_WIDTHS],
  derived: [area("ampli * (abs(fwhm_l) + abs(fwhm_r)) / 2 * sqrt(pi / (4 * log(2)))")],
};
