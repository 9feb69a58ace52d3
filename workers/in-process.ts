import { availableParallelism } from "node:os";
import { join, resolve } from "node:path";
import { newRun, RESULTS_FILE, SUMMARY_FILE, Workspace } from "../activities/workspace.js";
import { InputError } from "../shared/errors.js";
import type { Recipe } from "../shared/recipe.js";
import type { Device, Progress, RunInput, RunOutcome, Summary } from "../shared/run.js";
import { createFolderStore } from "../shared/store/folder-store.js";
import { fitRun } from "../workflows/fit-run.js";
import { claimOutputFolder } from "./output-folder.js";
import { startThreadPool } from "./thread-pool.js";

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
export async function runInProcess(request: RunRequest): Promise<RunOutcome> {
  refuseUnusable(request);
  request.signal?.throwIfAborted();
  const out = resolve(request.out);
  const folder = await claimOutputFolder(out);
  let hasBegunFitting = false;
  const onProgress = (progress: Progress): void => {
    hasBegunFitting ||= progress.stage === "fit";
    request.onProgress?.(progress);
  };
  try {
    return await runOnThreads({ ...request, out, onProgress }, folder.scratchFolder);
  } catch (error) {
    request.signal?.throwIfAborted();
    if (error instanceof InputError && !hasBegunFitting) folder.undo();
    throw error;
  } finally {
    folder.release();
  }
}

async function runOnThreads(request: RunRequest, scratchFolder: string): Promise<RunOutcome> {
  const { recipe, out, device, chunkSize, signal, threads = availableParallelism() } = request;
  const inputs = request.inputs.map((input) => ({ ...input, baseDir: resolve(input.baseDir) }));
  const store = createFolderStore(scratchFolder);
  const run = newRun(out);
  await new Workspace(store, run).putSpec({ recipe, inputs, device, parallelism: threads, chunkSize });

  const pool = startThreadPool(threads, scratchFolder);
  signal?.addEventListener("abort", pool.cancel);
  try {
    signal?.throwIfAborted();
    // One thread compiles the kernel for all while another plans. Any fault shows again at the first chunk.
    if (threads > 1) pool.activities.warmUp(run).catch(() => {});
    const counts = await fitRun(
      pool.activities,
      // A task waits behind each running one, so that no thread idles while this one is busy.
      { run, window: 2 * threads },
      { progress: (progress) => request.onProgress?.(progress), notice: (notice) => request.onNotice?.(notice) },
    );
    const summary: Summary = JSON.parse(new TextDecoder().decode(await store.get(join(out, SUMMARY_FILE))));
    return { summary, unreadable: summary.unreadable, ...counts, results: join(out, RESULTS_FILE) };
  } finally {
    signal?.removeEventListener("abort", pool.cancel);
    await pool.close();
  }
}

function refuseUnusable({ out, inputs, threads, chunkSize }: RunRequest): void {
  if (out === "") throw new InputError("--out must name a folder.");
  const url = [out, ...inputs.map(({ path }) => path)].find((path) => /^[a-z][a-z\d]+:\/\//i.test(path));
  if (url) throw new InputError(`${url} is a URL, and only local files and folders are supported.`);
  for (const [name, value] of Object.entries({ threads, chunkSize })) {
    if (value === undefined || (Number.isInteger(value) && value >= 1)) continue;
    throw new InputError(`${name} must be a whole number of at least 1, not ${value}.`);
  }
}
