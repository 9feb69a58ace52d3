import { resolve } from "node:path";
import { namesScattering } from "../models/components.js";
import { composeModel } from "../models/compose.js";
import { InputError } from "../shared/errors.js";
import type { Progress, RunCounts, RunOutcome, Summary } from "../shared/protocol/run.js";
import { expandPrepare } from "../shared/recipe/prepare-schema.js";
import { datasetsOf } from "../shared/recipe/recipe-datasets.js";
import { REPORT_FILE, RESULTS_FILE, type RunSpec, SUMMARY_FILE } from "../shared/storage/run/workspace.js";
import { isRemote, type Store, type Waiting } from "../shared/storage/stores/store.js";

/** What either runner is asked to do. */
export interface RunRequest extends Omit<RunSpec, "parallelism"> {
  out: string;
  /** All cores when left out. */
  threads?: number;
  /** Aborting rejects the run with the signal's reason; the same request then resumes. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  onNotice?: (notice: string) => void;
}

/** Waiting for the store ends with the request, and is reported no more often than this. */
const WAIT_NOTICE_MS = 30_000;

export function waitingOf({
  signal,
  onNotice,
}: Pick<RunRequest, "signal" | "onNotice">): Required<Pick<Waiting, "checkpoint" | "onWait">> {
  let saidAt = -Infinity;
  return {
    checkpoint: () => signal?.throwIfAborted(),
    onWait(notice) {
      if (performance.now() - saidAt < WAIT_NOTICE_MS) return;
      saidAt = performance.now();
      onNotice?.(notice);
    },
  };
}

/** One spelling for each place, since a run is known by its output. */
export function absoluteLocation(location: string): string {
  if (location === "") throw new InputError("--out must name a folder.");
  refuseOtherUrl(location);
  return isRemote(location) ? location.replace(/\/+$/, "") : resolve(location);
}

/** The part of a request that its steps read from the store. */
export function specOf(request: RunRequest, parallelism: number): RunSpec {
  const { out, threads, signal, onProgress, onNotice, ...spec } = request;
  for (const [name, value] of Object.entries({ threads, chunkSize: spec.chunkSize })) {
    if (value === undefined || (Number.isInteger(value) && value >= 1)) continue;
    throw new InputError(`${name} must be a whole number of at least 1, not ${value}.`);
  }
  for (const { path } of spec.inputs) refuseOtherUrl(path);
  const recipes = spec.study?.variants.map(({ recipe }) => recipe) ?? [spec.recipe];
  const preparing = [...recipes, ...recipes.flatMap(datasetsOf)];
  const spike_ceiling = preparing.some(({ prepare }) => expandPrepare(prepare).spikes?.across_map) || undefined;
  const scattering = recipes.some(({ model }) => namesScattering(model)) || undefined;
  const inputs = spec.inputs.map((input) => ({ ...input, spike_ceiling, scattering, baseDir: resolve(input.baseDir) }));
  const hasShared = composeModel(spec.recipe.model).parameters.some(({ isShared }) => isShared) || undefined;
  return { ...spec, inputs, parallelism, hasShared };
}

export async function outcomeOf(store: Store, out: string, counts: RunCounts): Promise<RunOutcome> {
  const summary: Summary = JSON.parse(new TextDecoder().decode(await store.get(`${out}/${SUMMARY_FILE}`)));
  return {
    summary,
    unreadable: summary.unreadable,
    ...counts,
    results: `${out}/${RESULTS_FILE}`,
    report: `${out}/${REPORT_FILE}`,
  };
}

function refuseOtherUrl(location: string): void {
  if (isRemote(location) || !/^[a-z][a-z\d]+:\/\//i.test(location)) return;
  throw new InputError(`${location}: only local paths and s3:// URLs are supported.`);
}
