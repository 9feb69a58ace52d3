import { setImmediate as letSignalsIn } from "node:timers/promises";
import { remoteSteps, type Steps } from "../activities/activities.js";
import { runFencedStep } from "../activities/fenced-step.js";
import { beforeCompiling } from "../kernels/cpu/compile-cache.js";
import { ThreadMemory } from "../shared/storage/run/thread-memory.js";
import type { Store } from "../shared/storage/stores/store.js";
import { forwarded, type LocalPool } from "./local-pool.js";

/** This thread is deaf to Ctrl-C during a step, and cancelling has to take under 5 s. */
const LONGEST_STEP_MILLISECONDS = 2000;

/**
 * Runs a small run's steps on the calling thread. If one takes long after all, or has to compile, it is cancelled, and
 * its activity and all later ones are run by the pool from `startThreads`. Every activity is safe to repeat.
 */
export function startOnOwnThread(
  place: { store: Store; scratchFolder: string },
  startThreads: () => Promise<LocalPool>,
  longestStep = LONGEST_STEP_MILLISECONDS,
): LocalPool {
  const memory = new ThreadMemory();
  const inFlight = new Set<Promise<unknown>>();
  let [isCancelled, isOutgrown] = [false, false];
  let threads: Promise<LocalPool> | undefined;

  async function runStep(name: keyof Steps, input: unknown[]): Promise<unknown> {
    await letSignalsIn();
    const deadline = performance.now() + longestStep;
    const checkpoint = (): void => {
      isOutgrown ||= performance.now() > deadline;
      if (isCancelled || isOutgrown) throw new Error("The run was cancelled.");
    };
    const refuseToCompile = (): void => {
      isOutgrown = true;
      checkpoint();
    };
    checkpoint();
    return beforeCompiling.run(refuseToCompile, () => runFencedStep({ ...place, checkpoint, memory }, name, input));
  }
  const steps = remoteSteps((name, input) => {
    const step = runStep(name, input);
    inFlight.add(step);
    return step.finally(() => inFlight.delete(step));
  });
  async function finishSteps(): Promise<void> {
    while (inFlight.size > 0) await Promise.allSettled(inFlight);
  }

  const activities = forwarded(steps, async (name, input) => {
    try {
      if (!isOutgrown) return await Reflect.apply(steps[name], undefined, input);
    } catch (error) {
      if (!isOutgrown || isCancelled) throw error;
    }
    threads ??= finishSteps().then(startThreads);
    const pool = await threads;
    if (isCancelled) pool.cancel();
    return Reflect.apply(pool.activities[name], undefined, input);
  });
  function cancel(): void {
    isCancelled = true;
    threads?.then((pool) => pool.cancel()).catch(() => {});
  }
  return {
    activities,
    size: 1,
    cancel,
    async close() {
      cancel();
      await finishSteps();
      await (await threads?.catch(() => undefined))?.close();
    },
  };
}
