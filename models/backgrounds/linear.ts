import type { ModelDefinition } from "../definition.js";

export const linear: ModelDefinition = {
  name: "linear",
  summary: "Straight-line background",
  formula: "intercept + slope * x",
  parameters: [
    { name: "intercept", meaning: "value at x = 0", unit: "y", start: "intercept" },
    { name: "slope", meaning: "rise per unit of x", unit: "y/x", start: "slope" },
  ],
};
