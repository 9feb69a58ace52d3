import type { Activities } from "../activities/activities.js";

/** What runs the activities of a run on this machine. */
export interface LocalPool {
  activities: Activities;
  /** How many activities it runs at once. */
  size: number;
  /** Makes running and waiting activities fail at their next checkpoint. */
  cancel(): void;
  /** Cancels, then waits: ending a thread inside native code could take the process with it. */
  close(): Promise<void>;
}

/** Activities with the names of `like`, which each hand their name and input to `call`. */
export function forwarded(
  like: Activities,
  call: (name: keyof Activities, input: unknown[]) => Promise<unknown>,
): Activities {
  const names = Object.keys(like) as (keyof Activities)[];
  return Object.fromEntries(
    names.map((name) => [name, (...input: unknown[]) => call(name, input)]),
  ) as unknown as Activities;
}
