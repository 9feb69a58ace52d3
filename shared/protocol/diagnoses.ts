export type DiagnosisKind = "misfit" | "uneven_noise" | "correlated_noise" | "few_counts" | "baseline_bias";

/** New values by recipe path, as in a study's variant. Null removes a key. */
export type RecipeChange = Record<string, unknown>;

/** A reason to doubt a run's numbers. */
export interface Diagnosis {
  kind: DiagnosisKind;
  /** What is wrong, where, in how many spectra and by how much. */
  message: string;
  /** What mends it. The changes of one run can all be applied together. */
  change: RecipeChange | null;
  /** The evidence, where a picture helps. */
  plot?: DiagnosisPlot;
}

export interface DiagnosisPlot {
  x_label: string;
  y_label: string;
  x: number[];
  y: number[];
  /** What y would be if nothing were wrong, and the half-width of the band that noise would keep it in. */
  expected: number[];
  band?: number[];
}

/** One converged fit of a curve, point by point in order of x, in the units that were read. */
export interface SampledFit {
  /** In the results. */
  row: number;
  x: Float64Array;
  y: Float64Array;
  /** With the baseline, if one was subtracted. */
  model: Float64Array;
  /** The noise that the fit assumed, unless it weighed all points alike. */
  sigma?: Float64Array;
  sigmaFrom?: "file" | "model" | "counts" | "estimate";
  /** Whether the errors rest on the size of sigma, and not only on its shape. */
  isAbsolute: boolean;
  /** The number of fitted parameters. */
  free: number;
  /** A value of its row, by column. */
  result(column: string): number;
  /** The model's derivative by each parameter that has an error, by column. It is computed when it is asked for. */
  slopes(): Map<string, Float64Array>;
}
