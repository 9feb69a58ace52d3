import { describeModel, type ModelDescription, modelNames } from "../models/descriptions.js";

/** The built-in models that a recipe's `type` can name. */
export function models(): ModelDescription[] {
  return modelNames().map((name) => describeModel(name) as ModelDescription);
}
