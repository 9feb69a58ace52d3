import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import type { Trial } from "../activities/fit/trial-fit.js";
import type { ChunkList } from "../activities/read/list-chunks.js";
import { relativeCost } from "../engine/fit-cost.js";
import { DeviceError, messageOf } from "../shared/errors.js";
import type { RunRef, RunSpec } from "../shared/storage/run/workspace.js";
import { forwarded, type LocalPool } from "./local-pool.js";

/** A driver takes seconds to start and to build a kernel, which a shorter run would not win back. */
const LEAST_SECONDS = 30;
/** Several times what an ordinary fit takes, so that the guess made before any trial errs on the long side. */
const SECONDS_AN_ORDINARY_FIT = 2e-4;
/** The longest trial of the processor, and of the GPU as a fraction of the time that the processor would need. */
const LONGEST_TRIAL = { processorSeconds: 10, gpuFraction: 0.2 };
const SECONDS_A_ROUND = 0.3;
/** Timings this short differ by a tenth or two by chance. */
const LEAST_GAIN = 1.25;
const LISTING_MILLISECONDS = 10_000;

export interface Contenders {
  processor: LocalPool;
  /** Gives nothing if there is no GPU to try. */
  findGpus(signal: AbortSignal): Promise<(() => Promise<LocalPool>) | undefined>;
}

/**
 * For --device auto. Before a long fit, the processor and the GPUs are timed on its first spectra, and the faster does
 * the fitting. All else stays on the processor, which also takes over if a GPU fails.
 */
export function onFasterDevice(
  { processor, findGpus }: Contenders,
  spec: RunSpec,
  notice: (text: string) => void,
  leastSeconds = LEAST_SECONDS,
): LocalPool {
  const cancelled = new AbortController();
  let gpus: LocalPool | undefined;
  let leaving: Promise<void> | undefined;

  async function choose(run: RunRef, list: ChunkList): Promise<void> {
    const spectra = list.spectra - list.storedSpectra;
    const guess = (spectra * relativeCost([spec.recipe]) * SECONDS_AN_ORDINARY_FIT) / spec.parallelism;
    const startGpus = guess > leastSeconds && (await findGpus(cancelled.signal));
    if (!startGpus) return;
    const timed = (pool: LocalPool, device: Trial["device"], seconds: number): Promise<Timing> =>
      timeFits(pool, run, Math.min(pool.size, list.fitTasks), { device, seconds });
    let timer: NodeJS.Timeout | undefined;
    try {
      const { rate } = await timed(processor, "auto", LONGEST_TRIAL.processorSeconds);
      if (spectra / rate < leastSeconds) return;
      const seconds = LONGEST_TRIAL.gpuFraction * Math.max(spectra / rate, LEAST_SECONDS);
      gpus = await startGpus();
      cancelled.signal.throwIfAborted();
      // A driver that is building a kernel reaches no checkpoint. Timers overflow at 2³¹ ms.
      const tooLong = new Promise<never>((_, reject) => {
        timer = setTimeout(reject, Math.min(1000 * seconds, 2 ** 30), new Error("the trial took too long"));
      });
      const gpu = await Promise.race([timed(gpus, "opencl", seconds), tooLong]);
      const figures = `In a trial, ${gpu.description} fitted at ${(gpu.rate / rate).toPrecision(2)} times the processor's rate`;
      if (gpu.rate >= LEAST_GAIN * rate) return notice(`${figures}, so it is used.`);
      notice(`${figures}, so the processor is used.`);
    } catch (error) {
      cancelled.signal.throwIfAborted();
      notice(`The processor is used, since a GPU could not be compared with it: ${messageOf(error)}`);
    } finally {
      clearTimeout(timer);
    }
    await leaveGpus();
  }

  function leaveGpus(why?: string): Promise<void> {
    const pool = gpus;
    gpus = undefined;
    if (pool) {
      if (why) notice(why);
      leaving = pool.close();
    }
    return leaving ?? Promise.resolve();
  }

  const activities = forwarded(processor.activities, async (name, input) => {
    const run = input[0] as RunRef;
    if (name === "fitChunk" && gpus) {
      try {
        return await gpus.activities.fitChunk(run, input[1] as number, "opencl");
      } catch (error) {
        // The first fault closes the pool, which cancels the other chunks in it.
        if (cancelled.signal.aborted || (gpus && !(error instanceof DeviceError))) throw error;
        await leaveGpus(`The processor takes over from the GPU, which failed: ${messageOf(error)}`);
      }
    }
    await leaveGpus();
    const result = await Reflect.apply(processor.activities[name], undefined, input);
    if (name === "listChunks" && !leaving) await choose(run, result as ChunkList);
    return result;
  });
  function cancel(): void {
    cancelled.abort();
    for (const pool of [processor, gpus]) pool?.cancel();
  }
  return {
    activities,
    size: processor.size,
    cancel,
    async close() {
      cancel();
      await Promise.allSettled([leaving, gpus?.close()]);
      await processor.close();
    },
  };
}

interface Timing {
  /** Fits a second. */
  rate: number;
  description: string;
}

/** All seats fit at once, as in the run itself. The sample grows until it can be timed, or is a whole chunk. */
async function timeFits(pool: LocalPool, run: RunRef, seats: number, trial: Omit<Trial, "rows">): Promise<Timing> {
  // The first round compiles, so it is never the last.
  for (let rows = 1; ; rows *= 8) {
    const began = performance.now();
    const fits = Array.from({ length: seats }, () => pool.activities.trialFit(run, { ...trial, rows }));
    const [{ rows: fitted, description }] = await Promise.all(fits);
    const seconds = (performance.now() - began) / 1000;
    // A whole chunk is timed twice, since the first time allocates.
    const isEnough = fitted === rows ? seconds > SECONDS_A_ROUND : 8 * fitted <= rows;
    if (rows > 1 && isEnough) return { rate: (seats * fitted) / seconds, description };
  }
}

/** Whether this machine has a GPU of that precision, or FITMILL_GPU names a device. */
export async function hasGpu(precision: string | undefined, signal: AbortSignal): Promise<boolean> {
  const words = [fileURLToPath(new URL("list-gpus.js", import.meta.url)), precision ?? "double"];
  const options = { signal, timeout: LISTING_MILLISECONDS, killSignal: "SIGKILL" } as const;
  const listed = await promisify(execFile)(process.execPath, words, options).catch(() => undefined);
  // Some drivers print lines of their own.
  return Number(listed?.stdout.trim().split("\n").at(-1)) > 0;
}
