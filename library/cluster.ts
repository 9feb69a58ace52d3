// Temporal's libraries take most of a second to load, so only these calls load them.
import type { RunStatus } from "../workers/temporal/control.js";
import type { RunFilter, RunListing } from "../workers/temporal/run-list.js";
import type { WorkerOptions } from "../workers/temporal/worker.js";

export interface ServerChoice {
  /** As HOST:PORT. Temporal's own settings name the server when this is left out. */
  temporal?: string;
}

/** Serves a pool of a cluster until `options.signal` aborts. */
export async function worker(options: WorkerOptions): Promise<void> {
  return (await import("../workers/temporal/worker.js")).runWorker(options);
}

/** How the latest cluster run into an output is going. `run` is that output, or the run's id. */
export async function status(run: string, { temporal }: ServerChoice = {}): Promise<RunStatus> {
  return (await import("../workers/temporal/control.js")).runStatus(run, temporal);
}

/** The cluster runs and nights that the server remembers, the latest first. */
export async function runs(options: ServerChoice & RunFilter = {}): Promise<RunListing[]> {
  return (await import("../workers/temporal/run-list.js")).listRuns(options, options.temporal);
}

/** Stops a cluster run and keeps what it has fitted. Returns whether it was still going. */
export async function cancel(run: string, { temporal }: ServerChoice = {}): Promise<boolean> {
  return (await import("../workers/temporal/control.js")).cancelRun(run, temporal);
}
