import { availableParallelism } from "node:os";
import type { Activities } from "../activities/activities.js";
import { InputError } from "../shared/errors.js";
import type { Progress, RunOutcome } from "../shared/protocol/run.js";
import { nextRun, takeOutput } from "../shared/storage/run/fence.js";
import { type RunSpec, Workspace } from "../shared/storage/run/workspace.js";
import { isRemote } from "../shared/storage/stores/store.js";
import { explainWriteFault } from "../shared/storage/write-faults.js";
import { fitRun } from "../workflows/fit-run.js";
import { type Runner, sumInWindow } from "../workflows/runner.js";
import type { Contenders } from "./faster-device.js";
import type { LocalPool } from "./local-pool.js";
import { claimOutputFolder, type OutputFolder } from "./output-folder.js";
import { startOnOwnThread } from "./own-thread.js";
import { absoluteLocation, outcomeOf, type RunRequest, specOf, waitingOf } from "./request.js";
import { isSmallRun } from "./small-run.js";

/** Throws `InputError` when nothing matches, nothing is readable, or `out` cannot be used. */
export async function runInProcess(request: RunRequest): Promise<RunOutcome> {
  const out = absoluteLocation(request.out);
  const spec = specOf(request, request.threads ?? availableParallelism());
  request.signal?.throwIfAborted();
  const waiting = waitingOf(request);
  const folder = await claimOutputFolder(out, "local", waiting);
  let hasBegunFitting = false;
  const onProgress = (progress: Progress): void => {
    hasBegunFitting ||= progress.stage === "fit" || progress.stage === "share";
    request.onProgress?.(progress);
  };
  try {
    return await runPipeline({ ...request, out, onProgress }, spec, folder, waiting.onWait);
  } catch (error) {
    request.signal?.throwIfAborted();
    if (error instanceof InputError && !hasBegunFitting) folder.undo();
    const place = isRemote(out) ? folder.scratchFolder : out;
    throw explainWriteFault(error, place, "What is fitted is kept, and the same command resumes.");
  } finally {
    await folder.release();
  }
}

async function runPipeline(
  request: RunRequest,
  spec: RunSpec,
  { store, scratchFolder }: OutputFolder,
  onWait: (notice: string) => void,
): Promise<RunOutcome> {
  const { out, signal } = request;
  const threads = spec.parallelism;
  const run = await nextRun(store, out);
  await takeOutput(store, run);
  await new Workspace(store, run).putSpec(spec);

  const isSmall = await isSmallRun(store, spec, out);
  const pool = isSmall
    ? startOnOwnThread({ store, scratchFolder }, () => startPool(spec, scratchFolder, request, onWait))
    : await startPool(spec, scratchFolder, request, onWait);
  signal?.addEventListener("abort", pool.cancel);
  try {
    signal?.throwIfAborted();
    // One thread compiles the kernel for all while another plans. Any fault shows again at the first chunk.
    if (threads > 1 && !isSmall) pool.activities.warmUp(run).catch(() => {});
    // A task waits behind each running one, so that no thread idles while this one is busy.
    const counts = await fitRun(localRunner(pool.activities, 2 * threads, request), run);
    return await outcomeOf(store, out, counts);
  } finally {
    signal?.removeEventListener("abort", pool.cancel);
    await pool.close();
  }
}

async function startPool(
  spec: RunSpec,
  scratchFolder: string,
  { onNotice = () => {} }: RunRequest,
  onWait: (notice: string) => void,
): Promise<LocalPool> {
  const startGpus = async (): Promise<LocalPool> =>
    (await import("./device-pool.js")).startDevicePool(spec, scratchFolder, onWait);
  if (spec.device === "opencl") return startGpus();
  const processor = (await import("./thread-pool.js")).startThreadPool(spec.parallelism, scratchFolder, onWait);
  // A trial stands for one recipe's fits, each on its own.
  if (spec.device !== "auto" || spec.study || spec.hasShared) return processor;
  const { hasGpu, onFasterDevice } = await import("./faster-device.js");
  const findGpus: Contenders["findGpus"] = async (signal) =>
    (await hasGpu(spec.recipe.fit.precision, signal)) ? startGpus : undefined;
  return onFasterDevice({ processor, findGpus }, spec, onNotice);
}

export function localRunner(
  activities: Activities,
  window: number,
  { onProgress, onNotice }: Pick<RunRequest, "onProgress" | "onNotice">,
): Runner {
  const given = new Set<string>();
  const notice = (text: string): void => {
    if (!given.has(text)) onNotice?.(text);
    given.add(text);
  };
  return {
    activities,
    notice,
    progress: (progress) => onProgress?.(progress),
    fanOut: (name, run, count, advance) =>
      sumInWindow(count, window, async (index) => {
        const totals = await activities[name](run, index);
        totals.notices.forEach(notice);
        advance(totals.done);
        return totals;
      }),
  };
}
