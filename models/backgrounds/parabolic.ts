import type { ModelDefinition } from "../definition.js";

export const parabolic: ModelDefinition = {
  name: "parabolic",
  summary: "Parabolic background",
  formula: "a * x**2 + b * x + c",
  parameters: [
    { name: "a", meaning: "coefficient of x²", unit: "y/x²", start: 0 },
    { name: "b", meaning: "coefficient of x", unit: "y/x", start: "slope" },
    { name: "c", meaning: "value at x = 0", unit: "y", start: "intercept" },
  ],
};
