import type { ModelDefinition } from "../definition.js";
import { area, CENTRE, HEIGHT, SIDE_WIDTHS } from "./peak.js";

export const lorentzianAsym: ModelDefinition = {
  name: "lorentzian_asym",
  summary: "Lorentzian peak with a width for each side",
  formula: "ampli / (1 + 4 * ((x - x0) * where(x < x0, 1 / fwhm_l, 1 / fwhm_r))**2)",
  parameters: [HEIGHT, CENTRE, ...SIDE_WIDTHS],
  derived: [area("ampli * (abs(fwhm_l) + abs(fwhm_r)) * pi / 4")],
};
