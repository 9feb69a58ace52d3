import type { FitStatus } from "../protocol/fit-results.js";

/** What a fitter is told of the parameters that all spectra share, in the order of the model's. */
export interface Sharing {
  /** Where they are held. */
  values: number[];
  /** Once they are fitted. Without it, each row reports what it has to say of them in place of its errors. */
  outcome?: SharedOutcome;
}

export interface SharedOutcome {
  status: Exclude<FitStatus, "skipped">;
  /** The inverse of their covariance over `variance`, as a lower triangle. */
  information: number[];
  /** Of a residual; 1 if the data state their noise. */
  variance: number;
  /** The spectra that they rest on. */
  spectra: number;
  passes: number;
  /** Names the parts that hold each spectrum's own parameters at these values. */
  pass: string;
}

/** The part of summary.json on shared parameters. */
export interface SharedSummary extends Pick<SharedOutcome, "status" | "spectra" | "passes"> {
  /** By result column. */
  parameters: Record<string, { value: number; error: number | null }>;
}
