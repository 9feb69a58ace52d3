import {
  ApplicationFailure,
  CancellationScope,
  executeChild,
  isCancellation,
  log,
  metricMeter,
  patched,
  proxyActivities,
  rootCause,
  upsertMemo,
  workflowInfo,
} from "@temporalio/workflow";
import type { ScheduleRef } from "../../activities/nightly/schedule-folder.js";
import { messageOf } from "../../shared/errors.js";
import {
  DEFAULT_TIME_LIMIT_SECONDS,
  isSuccess,
  type NightBrief,
  type NightOutcome,
  type RecordedNight,
  type ScheduleHistory,
} from "../../shared/protocol/nights.js";
import type { RunRef } from "../../shared/storage/run/workspace.js";
import { activities } from "./proxies.js";
import { type RunResult, type RunWorkflowInput, runWorkflow } from "./run.js";

const LONGEST_ERROR = 4000;

export interface NightlyInput extends Pick<RunWorkflowInput, "fitPool" | "window"> {
  schedule: ScheduleRef;
  /** That of any run into the same output, so that a night and a run by hand exclude each other. */
  runId: string;
  timeLimitSeconds?: number;
}

/** The activities that ask Temporal itself, and so are no steps of the pipeline. */
export interface ScheduleActivities {
  scheduleHistory(name: string): Promise<ScheduleHistory>;
}

const server = proxyActivities<ScheduleActivities>({ startToCloseTimeout: "20 s", retry: { maximumAttempts: 3 } });

/** What a schedule starts. */
export async function nightly(input: NightlyInput): Promise<NightOutcome> {
  if (!patched("night-outcomes")) {
    const run = await activities.beginNight(input.schedule);
    const result = await fitNight(input, run);
    return outcomeOf(await activities.recordNight(run, result.notices), result);
  }
  const { schedule, timeLimitSeconds = DEFAULT_TIME_LIMIT_SECONDS } = input;
  let begun: RunRef | undefined;
  try {
    const [run, result] = await CancellationScope.withTimeout(1000 * timeLimitSeconds, async () => {
      begun = await activities.beginNight(schedule);
      return [begun, await fitNight(input, begun)] as const;
    });
    const night = await activities.recordNight(run, result.notices, await historyOf(schedule));
    publish(schedule, night);
    return outcomeOf(night, result);
  } catch (error) {
    const isOutputBusy = (error as Error).name === "WorkflowExecutionAlreadyStartedError";
    const isOverdue =
      !CancellationScope.current().consideredCancelled && isCancellation(error) && hasPassed(timeLimitSeconds);
    const ownWords = isOutputBusy
      ? `Another run was writing to ${schedule.out}.`
      : isOverdue
        ? `The night was stopped at its time limit of ${inWords(timeLimitSeconds)}.`
        : undefined;
    const cause = isCancellation(error) ? "The night was cancelled." : rootCause(error) || messageOf(error);
    await CancellationScope.nonCancellable(() =>
      recordFailure(schedule, (ownWords ?? cause).slice(0, LONGEST_ERROR), begun?.id),
    );
    throw ownWords ? ApplicationFailure.nonRetryable(ownWords) : error;
  }
}

function inWords(seconds: number): string {
  return seconds <= 3600 ? `${seconds} seconds` : `${Number((seconds / 3600).toPrecision(3))} hours`;
}

function hasPassed(seconds: number): boolean {
  return Date.now() - workflowInfo().runStartTime.getTime() >= 1000 * seconds;
}

function fitNight({ runId, fitPool, window }: NightlyInput, run: RunRef): Promise<RunResult> {
  return executeChild(runWorkflow, { workflowId: runId, args: [{ run, fitPool, window }], memo: { out: run.out } });
}

function outcomeOf(night: RecordedNight, { fitted, reused }: RunResult): NightOutcome {
  const { outcome, problems, files, rows = fitted + reused, notices, drifted } = night;
  return { outcome, problems, files, fitted, reused: rows - fitted, notices, drifted };
}

/** Without it the night is recorded all the same, and a later night counts what was skipped. */
function historyOf({ name }: ScheduleRef): Promise<ScheduleHistory | undefined> {
  return server.scheduleHistory(name).catch((error) => {
    if (isCancellation(error)) throw error;
    log.warn("Temporal did not describe the schedule", { cause: rootCause(error) });
    return undefined;
  });
}

/** If the output cannot be written, Temporal alone has the failure until a later night copies it. */
async function recordFailure(schedule: ScheduleRef, error: string, run?: string): Promise<void> {
  const history = await historyOf(schedule);
  const night = await activities
    .recordFailedNight(schedule, { id: workflowInfo().runId, error, run }, history)
    .catch((): NightBrief => {
      const finished = new Date().toISOString();
      return { finished, outcome: "failed", problems: [error], tally: history?.tally, lastSuccess: null };
    });
  publish(schedule, night);
}

function publish({ name }: ScheduleRef, { finished, outcome, problems, tally, lastSuccess }: NightBrief): void {
  upsertMemo({ night: { finished, outcome, problems, tally, lastSuccess } satisfies NightBrief });
  const meter = metricMeter.withTags({ schedule: name });
  const set = (gauge: string, meaning: string, value: number): void =>
    meter.createGauge(`fitmill_night_${gauge}`, "int", undefined, meaning).set(value);
  meter.createCounter("fitmill_nights", undefined, "Nights that ended").add(1, { outcome });
  set("problems", "Kinds of fault in the latest night", problems.length);
  if (tally) set("skipped", "Nights skipped since the schedule was made", tally.overlapped + tally.missed);
  if (lastSuccess)
    set("last_success_seconds", "Unix time of the last success", Math.floor(Date.parse(lastSuccess) / 1000));
  if (!isSuccess({ outcome })) log.error("A night failed", { schedule: name, problems });
  else if (problems.length > 0) log.warn("A night has problems", { schedule: name, problems });
}
