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
