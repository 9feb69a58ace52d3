import { RecipeError } from "../shared/errors.js";
import type { Recipe, RecipeInput } from "../shared/recipe.js";
import type { Device, Progress, RunInput, RunOutcome } from "../shared/run.js";
import { runInProcess } from "../workers/in-process.js";
import { withRecipe } from "./load-recipe.js";

export interface RunOptions {
  /** The folder for the results. A run into a folder that holds an earlier one fits only what is missing. */
  out: string;
  /** Files, folders or globs, relative to the working directory. They replace the recipe's `data`. */
  data?: string[];
  device?: Device;
  /** All cores when left out. */
  threads?: number;
  /** Spectra a chunk. It changes no result. */
  chunkSize?: number;
  /** Aborting rejects the run with the signal's reason; the same call then resumes it. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  /** Receives plain sentences worth showing to a user, such as that no C compiler was found. */
  onNotice?: (notice: string) => void;
}

/** Fits a recipe, given as a path or an object, to every spectrum. Throws `InputError` if nothing could be run. */
export async function run(recipe: string | RecipeInput, options: RunOptions): Promise<RunOutcome> {
  const { data = [], device = "auto", ...rest } = options;
  return withRecipe(recipe, async (checked, baseDir) => {
    const ownInputs = inputsOf(checked, baseDir);
    const inputs = data.length > 0 ? data.map((path) => ({ path, baseDir: process.cwd() })) : ownInputs;
    if (inputs.length === 0) throw new RecipeError(["data"], "name the files to fit, here or after the recipe.");
    if (data.length > 0 && ownInputs.some(({ x, y, sigma }) => (x ?? y ?? sigma) !== undefined)) {
      options.onNotice?.("The files given replace the recipe's data, so its x, y and sigma are not applied to them.");
    }
    // These devices may be missing, which the threads would find out only after reading all the data.
    if (device === "cpu" || device === "opencl")
      (await import("../activities/fitting/fitter.js")).createFitter(checked, device);
    return runInProcess({ ...rest, recipe: checked, inputs, device });
  });
}

function inputsOf({ data = [] }: Recipe, baseDir: string): RunInput[] {
  return [data].flat().map((entry) => (typeof entry === "string" ? { path: entry, baseDir } : { ...entry, baseDir }));
}
