import { BUILT_IN_MODELS } from "../models/catalogue.js";

interface ModelDescription {
  name: string;
  summary: string;
  formula: string;
  parameters: { name: string; meaning: string; unit: string; min?: number; max?: number }[];
  /** Quantities that are reported beside the parameters, with their errors. */
  derived: { name: string; meaning: string; formula: string }[];
}

/** The models that a recipe's `type` can name. */
export function models(): ModelDescription[] {
  return [...BUILT_IN_MODELS.values()].map(({ name, summary, formula, parameters, derived = [] }) => ({
    name,
    summary,
    formula,
    parameters: parameters.map(({ name, meaning, unit, min, max }) => ({ name, meaning, unit, min, max })),
    derived: derived.map(({ name, meaning, formula }) => ({ name, meaning, formula })),
  }));
}
