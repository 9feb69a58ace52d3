import type { ModelDefinition } from "../definition.js";
import { area, CENTRE, HEIGHT, WIDTH } from "./peak.js";

export const lorentzian: ModelDefinition = {
  name: "lorentzian",
  summary: "Lorentzian peak",
  formula: "ampli / (1 + 4 * ((x - x0) / fwhm)**2)",
  parameters: [HEIGHT, CENTRE, WIDTH],
  derived: [area("ampli * abs(fwhm) * pi / 2")],
};
