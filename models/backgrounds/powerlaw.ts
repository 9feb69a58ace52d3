import type { ModelDefinition } from "../definition.js";

export const powerlaw: ModelDefinition = {
  name: "powerlaw",
  summary: "Power-law background, for x above zero",
  formula: "amplitude * x**exponent",
  parameters: [
    { name: "amplitude", meaning: "value at x = 1", unit: "y", start: "power_amplitude" },
    { name: "exponent", meaning: "the power", unit: "", start: "exponent" },
  ],
};
