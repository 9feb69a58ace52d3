/** The feature of a spectrum from which a starting value is estimated. */
export type Feature = "height" | "centre" | "width" | "level" | "intercept" | "slope";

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
}

/** A quantity that is reported, with its error, beside a component's parameters. */
export interface DerivedDefinition {
  name: string;
  meaning: string;
  formula: string;
}

export interface ModelDefinition {
  name: string;
  summary: string;
  formula: string;
  parameters: readonly ParameterDefinition[];
  derived?: readonly DerivedDefinition[];
}
