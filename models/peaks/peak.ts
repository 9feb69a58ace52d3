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

export function area(formula: string): DerivedDefinition {
  return { name: "area", meaning: "integral over all x", formula };
}
