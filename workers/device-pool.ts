import { setMaxListeners } from "node:events";
import { remoteSteps } from "../activities/activities.js";
import { DeviceError } from "../shared/errors.js";
import type { RunSpec } from "../shared/storage/run/workspace.js";
import type { LocalPool } from "./local-pool.js";
import { Crash, ProcessPool } from "./process-pool.js";
import { unwrap } from "./step-reply.js";

/** Several solvers keep a device busier than one, but each has a context of its own in the device's memory. */
const MOST_PROCESSES_A_DEVICE = 4;

/** For OpenCL, processes take the place of threads: a driver may crash, and what it holds is freed only when they end. */
export async function startDevicePool(
  { recipe, parallelism }: RunSpec,
  spareScratchFolder: string,
  onWait?: (notice: string) => void,
): Promise<LocalPool> {
  const { usableDevices } = await import("../kernels/opencl/devices.js");
  const gpus = usableDevices(recipe.fit.precision).map(({ number }) => number);
  const size = Math.min(parallelism, MOST_PROCESSES_A_DEVICE * gpus.length);
  const processes = new ProcessPool(size, () => {}, gpus);
  const cancelled = new AbortController();
  setMaxListeners(0, cancelled.signal);
  const inFlight = new Set<Promise<unknown>>();
  const steps = remoteSteps(async (name, input) => {
    const call = processes.run({ name, input, spareScratchFolder }, cancelled.signal, onWait);
    inFlight.add(call);
    try {
      return unwrap(await call);
    } catch (error) {
      throw error instanceof Crash
        ? new DeviceError(`A process that drives the OpenCL device crashed (${error.message}).`)
        : error;
    } finally {
      inFlight.delete(call);
    }
  });
  return {
    activities: steps,
    size,
    cancel: () => cancelled.abort(),
    async close() {
      cancelled.abort();
      await Promise.allSettled(inFlight);
      processes.close();
    },
  };
}
