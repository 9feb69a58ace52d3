import type { ModelDefinition } from "../definition.js";

export const constant: ModelDefinition = {
  name: "constant",
  summary: "Flat background",
  formula: "c",
  parameters: [{ name: "c", meaning: "level", unit: "y", start: "level" }],
};
