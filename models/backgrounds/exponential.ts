import type { ModelDefinition } from "../definition.js";

export const exponential: ModelDefinition = {
  name: "exponential",
  summary: "Exponential background; it rises if decay is negative",
  formula: "amplitude * exp(-x / decay)",
  parameters: [
    { name: "amplitude", meaning: "value at x = 0", unit: "y", start: "exponential_amplitude" },
    { name: "decay", meaning: "distance over which it falls by a factor e", unit: "x", start: "decay" },
  ],
};
