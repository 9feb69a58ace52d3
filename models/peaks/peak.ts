import type { DerivedDefinition, ParameterDefinition } from "../definition.js";

export const HEIGHT: ParameterDefinition = { name: "ampli", meaning: "height", unit: "y", start: "height" };
export const CENTRE: ParameterDefinition = { name: "x0", meaning: "centre", unit: "x", start: "centre" };
export const WIDTH: ParameterDefinition = {
  name: "fwhm",
  meaning: "full width at half maximum",
  unit: "x",
  start: "width",
  min: 0,
};

export const SIDE_WIDTHS: ParameterDefinition[] = [
  { ...WIDTH, name: "fwhm_l", meaning: "twice the half width below x0" },
  { ...WIDTH, name: "fwhm_r", meaning: "twice the half width above x0" },
];
export const GAUSSIAN_SHARE: ParameterDefinition = {
  name: "alpha",
  meaning: "Gaussian share",
  unit: "",
  start: 0.5,
  min: 0,
  max: 1,
};
export const PSEUDOVOIGT_AREA = "ampli * abs(fwhm) * (alpha * sqrt(pi / (4 * log(2))) + (1 - alpha) * pi / 2)";

export function area(formula: string): DerivedDefinition {
  return { name: "area", meaning: "integral over all x", unit: "x·y", formula };
}
