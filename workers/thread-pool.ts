import { Piscina } from "piscina";
import { remoteSteps } from "../activities/activities.js";
import type { LocalPool } from "./local-pool.js";
import type { StepCall, StepReply, StepWait } from "./step-host.js";
import { STEP_HOST, unwrap } from "./step-reply.js";

/** Threads beyond the first two are started only when there is work for them. */
export function startThreadPool(
  threads: number,
  spareScratchFolder: string,
  onWait?: (notice: string) => void,
): LocalPool {
  const pool = new Piscina<StepCall, StepReply>({
    filename: STEP_HOST,
    minThreads: Math.min(2, threads),
    maxThreads: threads,
    // A thread that ended between stages would have to load and compile everything again.
    idleTimeout: Infinity,
    recordTiming: false,
  });
  pool.on("message", ({ waiting }: StepWait) => onWait?.(waiting));
  const cancelled = new Int32Array(new SharedArrayBuffer(4));
  const inFlight = new Set<Promise<StepReply>>();
  const steps = remoteSteps(async (name, input) => {
    const call = pool.run({ name, input, spareScratchFolder, cancelled });
    inFlight.add(call);
    return unwrap(await call.finally(() => inFlight.delete(call)));
  });
  const cancel = (): void => void Atomics.store(cancelled, 0, 1);

  return {
    activities: steps,
    size: threads,
    cancel,
    async close() {
      cancel();
      while (inFlight.size > 0) await Promise.allSettled(inFlight);
      await pool.destroy();
    },
  };
}
