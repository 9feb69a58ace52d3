import { Piscina } from "piscina";
import { type Activities, createActivities, type Steps } from "../activities/activities.js";
import { InputError, RecipeError } from "../shared/errors.js";
import type { StepCall, StepReply } from "./step-thread.js";

export interface ThreadPool {
  activities: Activities;
  /** Makes running and waiting activities fail at their next checkpoint. */
  cancel(): void;
  /** Cancels, then waits: ending a thread inside native code could take the process with it. */
  close(): Promise<void>;
}

/** Threads beyond the first two are started only when there is work for them. */
export function startThreadPool(threads: number, scratchFolder: string): ThreadPool {
  const pool = new Piscina<StepCall, StepReply>({
    filename: new URL("./step-thread.js", import.meta.url).href,
    minThreads: Math.min(2, threads),
    maxThreads: threads,
    // A thread that ended between stages would have to load and compile everything again.
    idleTimeout: Infinity,
    recordTiming: false,
  });
  const cancelled = new Int32Array(new SharedArrayBuffer(4));
  const inFlight = new Set<Promise<StepReply>>();

  const runStep = async (name: keyof Steps, input: unknown[]): Promise<unknown> => {
    const call = pool.run({ name, input, scratchFolder, cancelled });
    inFlight.add(call);
    const reply = await call.finally(() => inFlight.delete(call));
    if ("result" in reply) return reply.result;
    throw reply.recipePath ? new RecipeError(reply.recipePath, reply.problem) : new InputError(reply.problem);
  };
  const steps = new Proxy({} as Steps, {
    get:
      (_, name: keyof Steps) =>
      (...input: unknown[]) =>
        runStep(name, input),
  });
  const cancel = (): void => void Atomics.store(cancelled, 0, 1);

  return {
    activities: createActivities(steps, threads),
    cancel,
    async close() {
      cancel();
      while (inFlight.size > 0) await Promise.allSettled(inFlight);
      await pool.destroy();
    },
  };
}
