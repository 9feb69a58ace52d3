// What clients, workers and workflows must agree on. Running workflows and stored schedules hold these names.
import { InputError } from "../errors.js";

export const POOLS = ["cpu", "gpu"] as const;
export type Pool = (typeof POOLS)[number];

export const DEFAULT_QUEUE = "fitmill";

/** Temporal's name for one pool of a queue. */
export function taskQueue(pool: Pool, queue = DEFAULT_QUEUE): string {
  if (/^\w[\w.-]{0,99}$/.test(queue)) return `${queue}-${pool}`;
  throw new InputError(`A queue's name is up to 100 letters, digits, dots and dashes, which "${queue}" is not.`);
}

/** The inverse of `taskQueue`. */
export function queueOf(name: string): string {
  return name.replace(/-[cg]pu$/, "");
}

/** The types of the failures that activities report. */
export const FAILURES = {
  input: "InputError",
  crash: "Crash",
  store: "StoreUnavailable",
  device: "DeviceError",
  /** The task is for another worker: this one is stopping, or cannot serve the run. */
  handedBack: "HandedBack",
  /** Every worker has declined. */
  unserved: "Unserved",
} as const;

/** What a worker must have to give the rows that the submitter would. */
export interface Needs {
  /** A schedule has none, since it outlives upgrades. Each night takes that of the worker that begins it. */
  engine?: string;
  /** The digest of each code model, by name. */
  models: Record<string, string>;
  /** Whether the run began on native kernels, whose last digits differ from JavaScript's. */
  compiler?: boolean;
}

/** Added to a step's result: a sentence on each worker that declined the task first. */
export interface Declines {
  declines?: string[];
}

export const STATE_QUERY = "state";

/** The fewest tasks that a run keeps in flight, so that workers that join it late find work. */
export const LEAST_WINDOW = 128;
