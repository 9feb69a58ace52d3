import {
  ActivityFailure,
  ApplicationFailure,
  continueAsNew,
  defineQuery,
  executeChild,
  setHandler,
  TimeoutFailure,
  workflowInfo,
} from "@temporalio/workflow";
import { FAILURES, type Pool, STATE_QUERY } from "../../shared/protocol/cluster.js";
import type { RunRef, TaskName, TaskTotals } from "../../shared/storage/run/workspace.js";
import { addTotals, NO_TASKS, sumInWindow } from "../runner.js";
import { activities, activitiesOn } from "./proxies.js";

/** A task or a child adds at most six events to a history. */
export interface HistoryLimits {
  /** Up to this many tasks are run with no child at all. */
  directTasks: number;
  tasksAChild: number;
  /** A fan-out continues as new after this many. */
  children: number;
}

export const HISTORY_LIMITS: HistoryLimits = { directTasks: 100, tasksAChild: 500, children: 500 };
const WINDOW_A_CHILD = 128;

/** Tasks `from` to `to`, exclusive. */
export interface TaskRange {
  name: TaskName;
  run: RunRef;
  pool: Pool;
  from: number;
  to: number;
  window: number;
  limits: HistoryLimits;
  /** What was done before continuing as new. */
  earlier?: TaskTotals;
}

/** Progress is not sent up to parents, which would grow their histories: a client asks the children in turn. */
export interface RangeState {
  done: number;
  notices: string[];
  children: string[];
}

/** What the failure says of a crash, if it is one. */
function crashIn(error: unknown): string | undefined {
  const cause = error instanceof ActivityFailure ? error.cause : undefined;
  if (cause instanceof TimeoutFailure) return "the worker stopped answering";
  return cause instanceof ApplicationFailure && cause.type === FAILURES.crash ? cause.message : undefined;
}

/** Runs the range as activities of the calling workflow. */
export function runTasks(range: TaskRange, onDone: (totals: TaskTotals) => void): Promise<TaskTotals> {
  const { name, run, pool, from, to, window } = range;
  const declines: string[] = [];
  const pooled = activitiesOn(pool, (notice) => declines.push(notice));
  return sumInWindow(to - from, window, async (offset) => {
    const own = await pooled[name](run, from + offset).catch((error) => {
      const crash = crashIn(error);
      if (crash === undefined) throw error;
      return activities.abandonTask(run, name, from + offset, crash);
    });
    const totals = { ...own, notices: [...own.notices, ...declines] };
    onDone(totals);
    return totals;
  });
}

/** A workflow for a range of any length: it runs a short one itself, and splits a long one among children. */
export async function fanOut(range: TaskRange): Promise<TaskTotals> {
  const { from, to, window, limits } = range;
  let totals = range.earlier ?? NO_TASKS;
  const children = new Set<string>();
  const add = (more: TaskTotals): void => {
    totals = addTotals(totals, more);
  };
  setHandler(defineQuery<RangeState>(STATE_QUERY), () => ({ ...totals, children: [...children] }));
  if (to - from <= limits.tasksAChild) {
    await runTasks({ ...range, window: Math.min(window, limits.tasksAChild) }, add);
    return totals;
  }

  // At least two at once, so that the workers stay busy while one child finishes its last tasks.
  const abreast = Math.min(window, Math.max(2, Math.ceil(window / WINDOW_A_CHILD)));
  const end = Math.min(to, from + limits.children * limits.tasksAChild);
  await sumInWindow(Math.ceil((end - from) / limits.tasksAChild), abreast, async (child) => {
    const first = from + child * limits.tasksAChild;
    const share = { from: first, to: Math.min(end, first + limits.tasksAChild), window: Math.floor(window / abreast) };
    const workflowId = `${workflowInfo().workflowId}/${first}`;
    children.add(workflowId);
    add(await executeChild(fanOut, { workflowId, args: [{ ...range, ...share, earlier: undefined }] }));
    children.delete(workflowId);
    return NO_TASKS;
  });
  return end < to ? continueAsNew<typeof fanOut>({ ...range, from: end, earlier: totals }) : totals;
}
