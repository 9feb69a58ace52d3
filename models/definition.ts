import type { RecipePath } from "../shared/errors.js";

/** The feature of a spectrum from which a starting value is estimated. */
export type Feature =
  | "height"
  | "centre"
  | "width"
  | "part_width"
  | "level"
  | "intercept"
  | "slope"
  | "decay"
  | "exponential_amplitude"
  | "exponent"
  | "power_amplitude"
  | "middle"
  | "half_span";

export interface ParameterDefinition {
  name: string;
  meaning: string;
  /** In terms of the data's units, `x` and `y`; empty for a pure number. */
  unit: string;
  /** Where the fit starts when the recipe gives no value. */
  start: Feature | number;
  /** Default bounds, which a recipe may replace. */
  min?: number;
  max?: number;
  /** Held, also at a bare number; it is fitted only if given as `{value: …}`. */
  isHeld?: boolean;
}

/** A quantity that is reported, with its error, beside a component's parameters. */
export interface DerivedDefinition {
  name: string;
  meaning: string;
  unit?: string;
  formula: string;
}

export interface ModelDefinition {
  name: string;
  summary: string;
  formula: string;
  parameters: readonly ParameterDefinition[];
  derived?: readonly DerivedDefinition[];
  /** Constant lists that the formula reads. */
  lists?: Record<string, readonly number[]>;
  /** Keys that shape the model and are never fitted. `apply` gives what they change, or throws `RecipeError`. */
  settings?: {
    names: readonly string[];
    apply(given: Record<string, unknown>, path: RecipePath): Partial<ModelDefinition>;
  };
}
