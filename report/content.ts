import type { Night } from "../shared/protocol/nights.js";
import type { Summary, VariantSummary } from "../shared/protocol/run.js";

/** Numbers in base 64: doubles, or singles that are added to `offset`, which keeps the digits in which they differ. */
export interface Packed {
  base64: string;
  offset?: number;
}

export interface Histogram {
  from: number;
  step: number;
  counts: number[];
  /** Values beyond either end. */
  beyond: number;
}

export interface PanelColumn {
  name: string;
  unit: string;
  /** One for each of the panel's `rows`. */
  values: Packed;
  errors?: Packed;
  /** Of nearly all the values that are no outliers; null if there are none. */
  range: [number, number] | null;
  histogram?: Histogram;
}

export type PanelLayout =
  /** The panel's `rows` are the cells, line by line, with NaN for an empty one. */
  | { kind: "grid"; xs: number[]; ys: number[] }
  | { kind: "sites"; x: Packed; y: Packed }
  | { kind: "series"; name: string; at: Packed };

/** A line from one point to another. Across a series, y runs from 0 to 1. */
export type Edge = [x0: number, y0: number, x1: number, y1: number];

export interface RegionOutline {
  region: number;
  edges: Edge[];
}

/** The plots of one map or series. */
export interface Panel {
  spectra: number;
  /** Whether some spectra were left out to keep it small. */
  isThinned: boolean;
  layout: PanelLayout;
  /** The result rows that are shown. */
  rows: Packed;
  columns: PanelColumn[];
  /** `values` has one entry for each of `columns`. */
  outliers: { row: number; x: number; y: number; values: (number | null)[] }[];
  regions: RegionOutline[];
}

/** The part of a panel that a reader has zoomed in on. */
export interface PanelWindow {
  column: string;
  x: [number, number];
  y: [number, number];
}

export interface RowLabel {
  row: number;
  source: string;
  index: number;
  variant?: string;
}

export interface OutlierRow extends RowLabel {
  score: number;
  reasons: string;
}

export interface Curves {
  /** `log` has logarithmic axes, `image` is a detector's pattern, and `orders` has one trace for each qx. */
  kind: "linear" | "log" | "image" | "orders";
  axes: { name: string; values: Packed }[];
  xUnit: string;
  y: Packed;
  /** 0 for the points that were left out of the fit. */
  used: Packed;
  model: Packed;
  /** Data less model; in sigmas if `isWeighted`. */
  residual: Packed;
  isWeighted: boolean;
  components: { name: string; values: Packed }[];
}

/** Polygons as x, z, x, z… The band between `outer` and `inner` holds each corner with 95% probability. */
export interface CrossSection {
  name: string;
  outline: number[];
  outer?: number[];
  inner?: number[];
}

export interface FitPicture extends RowLabel {
  notes: string[];
  values: { name: string; value: number | null; error: number | null; unit: string }[];
  curves?: Curves;
  /** In its place, for a group of several data sets. */
  members?: { dataset?: string; curves: Curves }[];
  crossSections?: CrossSection[];
  /** MCMC samples of the free parameters. */
  posterior?: { name: string; values: Packed }[];
}

export interface Illustrations {
  /** Those without a `panel` did not fit into the file. */
  groups: { name: string; panel?: Panel }[];
  /** The strongest. */
  outliers: OutlierRow[];
  gallery: Record<"typical" | "worst" | "outlying", FitPicture[]>;
}

export type ShownVariant = Omit<VariantSummary, "without_outliers" | "correlations">;

export interface ReportContent extends Illustrations {
  /** What ran: a label and its text. */
  facts: [string, string][];
  recipe: string;
  summary: Omit<Summary, "by_source" | "study" | "night">;
  variants?: ShownVariant[];
}

/** The elements of the page that hold its data. */
export interface PageData {
  content: ReportContent;
  nights: Night[];
}
