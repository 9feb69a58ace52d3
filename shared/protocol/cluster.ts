// What clients, workers and workflows must agree on. Running workflows and stored schedules hold these names.

export const POOLS = ["cpu", "gpu"] as const;
export type Pool = (typeof POOLS)[number];

export function taskQueue(pool: Pool): string {
  return `fitmill-${pool}`;
}

/** The types of the failures that activities report. */
export const FAILURES = {
  input: "InputError",
  crash: "Crash",
  store: "StoreUnavailable",
  device: "DeviceError",
} as const;

export const STATE_QUERY = "state";

/** The fewest tasks that a run keeps in flight, so that workers that join it late find work. */
export const LEAST_WINDOW = 128;
