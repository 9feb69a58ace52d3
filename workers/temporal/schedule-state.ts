// What Temporal knows of a schedule's nights.
import { Context } from "@temporalio/activity";
import {
  type Client,
  type ScheduleDescription,
  type ScheduleExecutionResult,
  ScheduleNotFoundError,
  WorkflowFailedError,
  WorkflowNotFoundError,
} from "@temporalio/client";
import { rootCause, TerminatedFailure, TimeoutFailure } from "@temporalio/common";
import { loadNights } from "../../activities/nightly/night-log.js";
import { queueOf } from "../../shared/protocol/cluster.js";
import {
  isSuccess,
  type NightBrief,
  type Outcome,
  type ScheduleHistory,
  skippedNights,
} from "../../shared/protocol/nights.js";
import { createStore } from "../../shared/storage/stores/any-store.js";
import type { ScheduleActivities } from "../../workflows/temporal/nightly.js";
import { pollersOf } from "./client.js";

export const ID_PREFIX = "fitmill-schedule-";
/** A worker that is there takes a night within a moment. */
const START_PATIENCE_MS = 10_000;
/** The events of a workflow that no worker has touched: its start, and the offer of its first task. */
const UNTOUCHED_EVENTS = 2;

export interface ScheduleInfo {
  name: string;
  out: string;
  queue: string;
  cron: string;
  timeZone: string;
  paused: boolean;
  /** ISO times. `last` is when the latest night was started, or fell due if it waits for a worker. */
  next: string | null;
  last: string | null;
  lastSuccess: string | null;
  running: boolean;
  /** Of the latest night that ended, unless nights have been skipped since or one is "waiting" for a worker. */
  outcome: Outcome | "waiting" | null;
  problems: string[];
}

export function describeSchedule(client: Client, scheduleId: string): Promise<ScheduleDescription | undefined> {
  return client.schedule
    .getHandle(scheduleId)
    .describe()
    .catch((error) => {
      if (error instanceof ScheduleNotFoundError) return undefined;
      throw error;
    });
}

/** All schedules, or those that write to `out`, by name. */
export async function schedulesOn(client: Client, out?: string): Promise<ScheduleInfo[]> {
  const found: ScheduleInfo[] = [];
  for await (const { scheduleId, memo } of client.schedule.list()) {
    if (!scheduleId.startsWith(ID_PREFIX) || (out !== undefined && memo?.out !== out)) continue;
    // The list lags behind: it may hold what was just deleted, or show an old state.
    const description = await describeSchedule(client, scheduleId);
    if (description) found.push(await infoOf(client, description));
  }
  return found.sort((a, b) => (a.name < b.name ? -1 : 1));
}

export async function infoOf(client: Client, description: ScheduleDescription): Promise<ScheduleInfo> {
  const { scheduleId, memo = {}, state, info } = description;
  const name = scheduleId.slice(ID_PREFIX.length);
  const out = String(memo.out);
  const queue = queueOf(description.action.taskQueue);
  const latest = info.recentActions.at(-1);
  const nights: NightState[] = [];
  for (const action of info.recentActions.toReversed()) {
    const night = await nightState(client, action);
    nights.push(night);
    if (!night || (typeof night === "object" && night.lastSuccess)) break;
  }
  // Temporal forgets a workflow after some days, and nights.json does not.
  const ended = nights.filter((night) => typeof night === "object");
  if (nights.includes(undefined)) ended.push(...(await storedBrief(out)));
  const [last] = ended;
  const counts = { overlapped: info.numActionsSkippedOverlap, missed: info.numActionsMissedCatchupWindow };
  const skips = last && !last.tally ? [] : skippedNights(counts, last?.tally).map(({ problem }) => problem);
  const running = typeof nights[0] === "string";
  const isLate = running && Date.now() - Number(latest?.takenAt) > START_PATIENCE_MS;
  const isWaiting = isLate && (nights[0] === "untouched" || (await pollersOf(client, "cpu", queue)).length === 0);
  const waits = isWaiting ? [`The night that fell due at ${latest?.takenAt.toISOString()} waits for a worker.`] : [];
  const isBehind = skips.length > 0 && last?.outcome !== "failed";
  return {
    name,
    out,
    queue,
    cron: String(memo.cron),
    timeZone: String(memo.timeZone),
    paused: state.paused,
    next: state.paused ? null : (info.nextActionTimes[0]?.toISOString() ?? null),
    last: latest?.takenAt.toISOString() ?? null,
    lastSuccess: ended.find(({ lastSuccess }) => lastSuccess)?.lastSuccess ?? null,
    running,
    outcome: isWaiting ? "waiting" : isBehind ? "skipped" : (last?.outcome ?? null),
    problems: [...waits, ...skips, ...(last?.problems ?? [])],
  };
}

/** Undefined once Temporal has forgotten the night. */
type NightState = NightBrief | "running" | "untouched" | undefined;

async function nightState(client: Client, { action, takenAt }: ScheduleExecutionResult): Promise<NightState> {
  const handle = client.workflow.getHandle(action.workflow.workflowId, action.workflow.firstExecutionRunId);
  try {
    const { status, memo, historyLength, closeTime = takenAt } = await handle.describe();
    if (status.name === "RUNNING") return historyLength > UNTOUCHED_EVENTS ? "running" : "untouched";
    if (memo?.night) return memo.night as NightBrief;
    // The server ended it, or the first release ran it.
    const finished = closeTime.toISOString();
    return await handle.result().then(
      (): NightBrief => ({ finished, outcome: "ok", problems: [], lastSuccess: finished }),
      (error): NightBrief => ({ finished, outcome: "failed", problems: [causeOfEnd(error)], lastSuccess: null }),
    );
  } catch (error) {
    if (error instanceof WorkflowNotFoundError) return undefined;
    throw error;
  }
}

function causeOfEnd(error: unknown): string {
  if (!(error instanceof WorkflowFailedError)) throw error;
  if (error.cause instanceof TimeoutFailure) return "No worker finished the night within its time limit.";
  return error.cause instanceof TerminatedFailure
    ? "The night was terminated."
    : (rootCause(error.cause) ?? error.message);
}

async function storedBrief(out: string): Promise<NightBrief[]> {
  const nights = await loadNights(createStore(), out).catch(() => []);
  const night = nights.at(-1);
  if (!night) {
    const problem = `Temporal has forgotten the last night, and ${out} has no record that can be read from here.`;
    return [{ finished: "", outcome: "warning", problems: [problem], lastSuccess: null }];
  }
  const { finished, outcome = "ok", problems = [], tally } = night;
  return [{ finished, outcome, problems, tally, lastSuccess: nights.findLast(isSuccess)?.finished ?? null }];
}

export const scheduleActivities: ScheduleActivities = {
  async scheduleHistory(name): Promise<ScheduleHistory> {
    const { client, info: activity } = Context.current();
    const { info } = await client.schedule.getHandle(ID_PREFIX + name).describe();
    const own = info.recentActions.findIndex(
      ({ action }) => action.workflow.firstExecutionRunId === activity.workflowExecution?.runId,
    );
    if (own < 0) throw new Error(`The schedule ${name} does not list this night.`);
    const numberOf = (at: number): number => info.numActionsTaken - (info.recentActions.length - 1 - at);
    const earlier: ScheduleHistory["earlier"] = [];
    for (let at = own - 1; at >= 0; at--) {
      const action = info.recentActions[at];
      const night = await nightState(client, action);
      if (typeof night !== "object" || isSuccess(night)) break;
      earlier.unshift({ number: numberOf(at), started: action.takenAt.toISOString(), error: night.problems.join(" ") });
    }
    const tally = {
      schedule: name,
      created: info.createdAt.toISOString(),
      number: numberOf(own),
      overlapped: info.numActionsSkippedOverlap,
      missed: info.numActionsMissedCatchupWindow,
    };
    return { tally, earlier };
  },
};
