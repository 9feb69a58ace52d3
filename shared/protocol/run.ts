import type { SharedSummary } from "../recipe/sharing.js";
import type { Diagnosis } from "./diagnoses.js";
import type { FitStatus } from "./fit-results.js";
import type { Night } from "./nights.js";

export type Device = "auto" | "cpu" | "opencl" | "js";

/** How to read a file: a recipe's `read`, or an entry of its `data` less the path. */
export interface ReadSettings {
  /** Columns, by header or by number from 1, or HDF5 data sets. `x` may also name a file that holds an array's axis. */
  x?: string | number;
  y?: string | number;
  /** `false` stops anything from being taken as sigma. */
  sigma?: string | number | false;
  weights?: boolean;
  name_pattern?: string;
  /** Set for recipes that look for spikes across a map. */
  spike_ceiling?: boolean;
  /** Set for recipes with several data sets: the one that the file belongs to. */
  member_of?: string;
  /** Set for recipes with a small-angle model: q is converted to 1/Å, and bare columns are q, I, dI, dq. */
  scattering?: boolean;
}

/** One entry of a recipe's `data`, or one DATA argument. */
export interface RunInput extends ReadSettings {
  /** A file, a folder or a glob. */
  path: string;
  /** The folder that `path`, and an axis file named by `x`, are relative to. */
  baseDir: string;
}

export interface Progress {
  stage: "upload" | "plan" | "read" | "share" | "fit" | "aggregate";
  /** Files while reading; spectra while fitting and aggregating. Includes `reused`. */
  done: number;
  /** 0 while planning, when it is not known yet. */
  total: number;
  /** How much of `done` an earlier run left for us, which a rate should leave out. */
  reused: number;
  /** While shared parameters are fitted: which pass through the spectra this is, from 1. */
  pass?: number;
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

/** Weighted by 1/error². */
export interface WeightedMean {
  weighted_mean: number | null;
  /** It includes the scatter between the rows that their errors do not explain. */
  weighted_mean_err: number | null;
}

export type ParameterStatistics = Statistics & WeightedMean;

/** Pearson's, between the free parameters of the rows that are no outliers. */
export interface Correlations {
  columns: string[];
  matrix: (number | null)[][];
}

export interface RowSummary {
  status: Record<FitStatus, number>;
  outliers: number;
  rescued: number;
  /** By peak, the converged rows in which it is not detected. */
  not_detected: Record<string, number>;
  /** By result column, over the converged rows; for a peak's columns, those in which it is detected. */
  parameters: Record<string, ParameterStatistics>;
  /** Over the converged rows. */
  chi2_reduced: Statistics;
  without_outliers: Pick<RowSummary, "parameters" | "chi2_reduced">;
  correlations: Correlations;
}

/** The content of summary.json. */
export interface Summary extends RowSummary {
  generator: "fitmill";
  format_version: number;
  spectra: number;
  /** The files that were read. */
  sources: number;
  unreadable: UnreadableFile[];
  /** The score from which a row is an outlier. */
  outlier_threshold: number;
  /** Files of only a few spectra share one entry. */
  by_source: (RowSummary & { source: string; spectra: number })[];
  /** Empty when nothing is wrong. The first release stored none. */
  diagnoses?: Diagnosis[];
  /** Of very many, those with the highest contrast; `region_count` counts all. The first release stored neither. */
  regions?: Region[];
  region_count?: number;
  shared?: SharedSummary;
  study?: { variants: VariantSummary[] };
  /** Of a schedule, its latest. */
  night?: Night;
}

/** A small patch of a map or a series that is unlike its surroundings. */
export interface Region {
  /** Its number in the column `region`. */
  region: number;
  variant?: string;
  /** Of its first spectrum: the file, the number within the file, and the row of the results. */
  source: string;
  index: number;
  row: number;
  spectra: number;
  /** By coordinate: the mean of its spectra's positions, and the lowest and the highest. */
  centre: Record<string, number>;
  extent: Record<string, [number, number]>;
  /** The strongest first. */
  differences: RegionDifference[];
  message: string;
}

export interface RegionDifference {
  column: string;
  /** Medians. The height of a peak that is not detected counts as 0. */
  inside: number;
  around: number;
  /** The size of the difference, in standard deviations of the spectra around. */
  contrast: number;
}

export interface VariantSummary extends RowSummary {
  name: string;
  settings: Record<string, unknown>;
  free_parameters: number;
  /** From 1. The variants of a group fit the same points. */
  group: number;
  /** Within its group; null if it has nothing to be compared with. */
  ranking: Ranking | null;
  simulated?: SimulatedCase[];
}

/** Criteria are summed over the `spectra` that all of the group could fit. */
export interface Ranking {
  /** By BIC, from 1. */
  rank: number;
  aic_rank: number;
  aic: number;
  bic: number;
  delta_aic: number;
  delta_bic: number;
  /** The share of spectra on which it has the lowest BIC. */
  share_won: number;
  spectra: number;
}

export interface SimulatedCase {
  truth: Record<string, number>;
  noise: number;
  share_converged: number;
  /** By result column, over the converged rows. */
  parameters: Record<string, Recovery>;
}

export interface Recovery {
  truth: number;
  bias: number | null;
  bias_err: number | null;
  /** The standard deviation of the fitted values. */
  spread: number | null;
  mean_error: number | null;
  /** The shares of fits within one and two of their own standard errors of the truth. */
  coverage_1: number | null;
  coverage_2: number | null;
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
  /** Where report.html is. */
  report: string;
}

/** A run that was handed to a cluster and not waited for. `status` and `cancel` take either field. */
export interface Submission {
  id: string;
  out: string;
}
