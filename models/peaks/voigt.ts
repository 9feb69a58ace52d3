import type { ModelDefinition } from "../definition.js";
import { area, CENTRE, HEIGHT } from "./peak.js";

/** The curve is divided by this width. The floor changes it by (10⁻⁸)², and makes it the Lorentzian at `fwhm_g` = 0. */
const GAUSSIAN_WIDTH = "maximum(fwhm_g, 1e-8 * fwhm_l)";
const DAMPING = `sqrt(log(2)) * fwhm_l / ${GAUSSIAN_WIDTH}`;
const TOP = `voigt_k(0, ${DAMPING})`;

export const voigt: ModelDefinition = {
  name: "voigt",
  summary: "Convolution of a Gaussian and a Lorentzian",
  formula: `ampli * voigt_k(2 * sqrt(log(2)) * (x - x0) / ${GAUSSIAN_WIDTH}, ${DAMPING}) / ${TOP}`,
  parameters: [
    HEIGHT,
    CENTRE,
    { name: "fwhm_g", meaning: "full width of the Gaussian", unit: "x", start: "part_width", min: 0 },
    { name: "fwhm_l", meaning: "full width of the Lorentzian", unit: "x", start: "part_width", min: 0 },
  ],
  derived: [
    {
      name: "fwhm",
      unit: "x",
      meaning: "full width at half maximum, to 0.02% (Olivero and Longbothum, 1977)",
      formula: "0.5346 * fwhm_l + sqrt(0.2166 * fwhm_l**2 + fwhm_g**2)",
    },
    area(`ampli * ${GAUSSIAN_WIDTH} * sqrt(pi / (4 * log(2))) / ${TOP}`),
  ],
};
