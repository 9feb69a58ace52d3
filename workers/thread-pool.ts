import { Piscina } from "piscina";
import type { Activities } from "../activities/activities.js";
import { InputError, RecipeError } from "../shared/errors.js";
import type { ActivityCall, ActivityReply } from "./activity-thread.js";

export interface ThreadPool {
  activities: Activities;
  /** Makes running and waiting activities fail at their next checkpoint. */
  cancel(): void;
  /** Cancels, then waits: ending a thread inside native code could take the process with it. */
  close(): Promise<void>;
}

/** Threads beyond the first two are started only when there is work for them. */
export function startThreadPool(threads: number, scratchFolder: string): ThreadPool {
  const pool = new Piscina<ActivityCall, ActivityReply>({
    filename: new URL("./activity-thread.js", import.meta.url).href,
    minThreads: Math.min(2, threads),
    maxThreads: threads,
    // A thread that ended between stages would have to load and compile everything again.
    idleTimeout: Infinity,
    recordTiming: false,
  });
  const cancelled = new Int32Array(new SharedArrayBuffer(4));
  const inFlight = new Set<Promise<ActivityReply>>();

  const onThread =
    <Name extends keyof Activities>(name: Name) =>
    async (...input: Parameters<Activities[Name]>): Promise<Awaited<ReturnType<Activities[Name]>>> => {
      const call = pool.run({ name, input, scratchFolder, cancelled });
      inFlight.add(call);
      const reply = await call.finally(() => inFlight.delete(call));
      if ("result" in reply) return reply.result as Awaited<ReturnType<Activities[Name]>>;
      throw reply.recipePath ? new RecipeError(reply.recipePath, reply.problem) : new InputError(reply.problem);
    };
  const cancel = (): void => void Atomics.store(cancelled, 0, 1);

  return {
    activities: {
      warmUp: onThread("warmUp"),
      plan: onThread("plan"),
      readSources: onThread("readSources"),
      listChunks: onThread("listChunks"),
      fitChunk: onThread("fitChunk"),
      aggregate: onThread("aggregate"),
      cleanUp: onThread("cleanUp"),
    },
    cancel,
    async close() {
      cancel();
      while (inFlight.size > 0) await Promise.allSettled(inFlight);
      await pool.destroy();
    },
  };
}
