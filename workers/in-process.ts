import type { Recipe } from "../shared/recipe.js";
import type { Device, Progress, RunInput, RunOutcome } from "../shared/run.js";

export interface RunRequest {
  recipe: Recipe;
  inputs: RunInput[];
  out: string;
  device: Device;
  /** All cores when left out. */
  threads?: number;
  /** Spectra a chunk. It changes no result. */
  chunkSize?: number;
  /** Aborting rejects the run with the signal's reason; the same request then resumes. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  onNotice?: (notice: string) => void;
}

/** Throws `InputError` when nothing matches, nothing is readable, or `out` cannot be used. */
export declare function runInProcess(request: RunRequest): Promise<RunOutcome>;
