export const FIT_STATUSES = ["converged", "max_iterations", "failed", "skipped"] as const;
export type FitStatus = (typeof FIT_STATUSES)[number];

/** A column of results. NaN in a numeric column means "not known" and is stored as null. */
export type Column = Float64Array | (string | null)[];

/** Named columns of equal length, in the order in which they are written. */
export type Columns = Map<string, Column>;

/** One result column that holds a model quantity; `<column>_err` holds its standard error. */
export interface Quantity {
  column: string;
  component: string;
  name: string;
  /** `derived` is computed from a component's parameters, as a peak's area is. */
  role: "free" | "fixed" | "tied" | "derived";
  /** A peak's height, by which the peak is detected. */
  isHeight?: boolean;
  /** In terms of the data's units `x` and `y`, or absolute. */
  unit?: string;
}

/** For `residual_bump` and `residual_spike`: noise alone seldom leaves one this large. */
export const CLEAR_STRUCTURE = 5.5;
