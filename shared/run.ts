import type { FitStatus } from "./fit-results.js";

export type Device = "auto" | "cpu" | "opencl" | "js";

/** One entry of a recipe's `data`, or one DATA argument. */
export interface RunInput {
  /** A file, a folder or a glob. */
  path: string;
  /** The folder that `path`, and an axis file named by `x`, are relative to. */
  baseDir: string;
  x?: string | number;
  y?: string | number;
  sigma?: string | number | false;
}

export interface Progress {
  stage: "plan" | "read" | "fit" | "aggregate";
  /** Files while reading; spectra while fitting and aggregating. Includes `reused`. */
  done: number;
  /** 0 while planning, when it is not known yet. */
  total: number;
  /** How much of `done` an earlier run left for us, which a rate should leave out. */
  reused: number;
}

export interface UnreadableFile {
  source: string;
  /** Names the file, the place and the cause. */
  message: string;
}

/** Statistics of the known values of a column. What too few values leave undefined is null. */
export interface Statistics {
  count: number;
  mean: number | null;
  /** The sample standard deviation (n - 1). */
  sd: number | null;
  min: number | null;
  max: number | null;
  median: number | null;
  /** The median absolute deviation from the median, not scaled. */
  mad: number | null;
  /** By probability: "0.05", "0.25" and so on. */
  quantiles: Record<string, number | null>;
}

/** The content of summary.json. */
export interface Summary {
  generator: "fitmill";
  format_version: number;
  spectra: number;
  /** The files that were read. */
  sources: number;
  status: Record<FitStatus, number>;
  unreadable: UnreadableFile[];
  /** By result column, over the converged rows. */
  parameters: Record<string, Statistics>;
  /** Over the converged rows. */
  chi2_reduced: Statistics;
}

export interface RunCounts {
  /** Spectra fitted by this run. */
  fitted: number;
  /** Spectra whose fits an earlier run had stored. */
  reused: number;
}

export interface RunOutcome extends RunCounts {
  summary: Summary;
  unreadable: UnreadableFile[];
  /** Where results.parquet is. */
  results: string;
}

/** A run that was handed to a cluster and not waited for. `status` and `cancel` take either field. */
export interface Submission {
  id: string;
  out: string;
}
