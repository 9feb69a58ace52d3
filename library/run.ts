import { InputError, RecipeError } from "../shared/errors.js";
import type { Device, Progress, RunInput, RunOutcome, Submission } from "../shared/protocol/run.js";
import type { Recipe, RecipeInput } from "../shared/recipe/recipe.js";
import { runInProcess } from "../workers/in-process.js";
import type { RunRequest } from "../workers/request.js";
import type { ClusterOptions } from "../workers/temporal/submit.js";
import { withFitter, withPrecision } from "./fitter.js";
import { withRecipe } from "./load-recipe.js";

export interface RunOptions extends ClusterOptions {
  /** The folder or s3:// prefix for the results. A run into one that holds an earlier run fits only what is missing. */
  out: string;
  /** Files, folders, globs or s3:// URLs, relative to the working directory. They replace the recipe's `data`. */
  data?: string[];
  device?: Device;
  /** Of the kernels on an OpenCL device, in place of the recipe's `fit.precision`. */
  precision?: Recipe["fit"]["precision"];
  /** All cores when left out. On a cluster the workers decide. */
  threads?: number;
  /** Spectra a chunk. It changes no result. */
  chunkSize?: number;
  /** Aborting rejects with the signal's reason, and the same call then resumes. On a cluster the run itself goes on. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  /** Receives plain sentences worth showing to a user, such as that no C compiler was found. */
  onNotice?: (notice: string) => void;
}

/** What a call with these options gives: with `detach`, only the submission. */
export type Launched<Options, Outcome = RunOutcome> = Options extends { detach: true }
  ? Submission
  : Options extends { detach?: false; out: string }
    ? Outcome
    : Outcome | Submission;

/** Fits a recipe, given as a path or an object, to every spectrum. Throws `InputError` if nothing could be run. */
export function run<Options extends RunOptions>(
  recipe: string | RecipeInput,
  options: Options,
): Promise<Launched<Options>> {
  return withRecipe(recipe, async (checked, baseDir) => {
    if (checked.study) options.onNotice?.("The recipe's study section is not used here; fitmill study runs it.");
    const inputs = inputsFor(checked, baseDir, options);
    return (await launch({ recipe: checked, inputs }, options)) as Launched<Options>;
  });
}

/** Hands the work to the runner that the options ask for. */
export async function launch(
  work: Omit<RunRequest, "out" | "device">,
  options: RunOptions,
): Promise<RunOutcome | Submission> {
  const { out, device = "auto", threads, chunkSize, signal, onProgress, onNotice } = options;
  const recipe = withPrecision(work.recipe, options.precision);
  const request: RunRequest = { ...work, recipe, out, device, threads, chunkSize, signal, onProgress, onNotice };
  if (options.temporal !== undefined)
    return (await import("../workers/temporal/submit.js")).runOnTemporal(request, options);
  if (options.detach || options.window) throw new InputError("--detach and --window are for runs with --temporal.");
  if (options.queue !== undefined) throw new InputError("--queue is for runs with --temporal.");
  // These devices may be missing, which the threads would find out only after reading all the data.
  if (device === "cpu" || device === "opencl") await withFitter(request.recipe, device, () => {});
  return runInProcess(request);
}

/** The files named beside the recipe, or else its own. */
export function inputsFor(
  { data: own = [], read, datasets }: Pick<Recipe, "data" | "read" | "datasets">,
  baseDir: string,
  { data = [], onNotice }: Pick<RunOptions, "data" | "onNotice">,
): RunInput[] {
  if (datasets) {
    const names = Object.keys(datasets);
    if (data.length > 0 && data.length !== names.length)
      throw new InputError(`Give one file, folder or quoted glob for each data set, in the order ${names.join(", ")}.`);
    return Object.entries(datasets).flatMap(([name, dataset], at) => {
      if (data.length === 0 && !dataset.data)
        throw new RecipeError(["datasets", name, "data"], "name its files, here or after the recipe.");
      const alone = { data: dataset.data, read: { ...read, ...dataset.read } };
      const inputs = inputsFor(alone, baseDir, { data: data.slice(at, at + 1), onNotice });
      return inputs.map((input) => ({ ...input, member_of: name }));
    });
  }
  const entries = [own].flat().map((entry) => (typeof entry === "string" ? { path: entry } : entry));
  if (data.length === 0) {
    if (entries.length === 0) throw new RecipeError(["data"], "name the files to fit, here or after the recipe.");
    return entries.map((entry) => ({ ...read, ...entry, baseDir }));
  }
  if (entries.some((entry) => Object.keys(entry).length > 1)) {
    onNotice?.(
      "The files given replace the recipe's data, so its x, y and sigma are not applied to them. Under read they would be.",
    );
  }
  return data.map((path) => ({ ...read, path, baseDir: process.cwd() }));
}
