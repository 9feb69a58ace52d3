// The entry of a process of the process pool.
import runStep, { type StepCall } from "./step-host.js";

// Terminals, systemd and Slurm signal every process of a job. When to stop is the worker's decision.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => {});
process.on("disconnect", () => process.exit());
process.on("message", async (call: StepCall) => {
  const reply = await runStep(call);
  if (process.connected) process.send?.(reply);
});
// Loaded while there is nothing to do, so that the first chunk need not wait for it.
await import("../activities/fit/fit-chunk.js");
