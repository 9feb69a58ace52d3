import type { Activities } from "../activities/activities.js";
import { inBoundedWindow } from "../shared/protocol/bounded-window.js";
import type { Progress } from "../shared/protocol/run.js";
import type { RunRef, TaskName, TaskTotals } from "../shared/storage/run/workspace.js";

/** All that a workflow's body may use. The in-process runner and Temporal each supply one. */
export interface Runner {
  activities: Activities;
  /** Runs tasks 0 to `count` − 1 and adds up what they return. `advance` is told how much more is done. */
  fanOut(name: TaskName, run: RunRef, count: number, advance: (amount: number) => void): Promise<TaskTotals>;
  progress(progress: Progress): void;
  notice(notice: string): void;
}

const MOST_NOTICES = 10;

export const NO_TASKS: TaskTotals = { done: 0, incomplete: 0, seconds: 0, notices: [] };

export function addTotals(first: TaskTotals, second: TaskTotals): TaskTotals {
  return {
    done: first.done + second.done,
    incomplete: first.incomplete + second.incomplete,
    seconds: first.seconds + second.seconds,
    hostFits: (first.hostFits ?? 0) + (second.hostFits ?? 0),
    notices: [...new Set([...first.notices, ...second.notices])].slice(0, MOST_NOTICES),
  };
}

/** Runs `count` tasks, at most `window` at a time, and adds them up. */
export async function sumInWindow(
  count: number,
  window: number,
  runTask: (index: number) => Promise<TaskTotals>,
): Promise<TaskTotals> {
  let totals = NO_TASKS;
  await inBoundedWindow(count, window, async (index) => {
    const one = await runTask(index);
    totals = addTotals(totals, one);
  });
  return totals;
}
