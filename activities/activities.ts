import type { RecordedNight, ScheduleHistory } from "../shared/protocol/nights.js";
import type { Device } from "../shared/protocol/run.js";
import type { RunRef, StepContext, TaskName, TaskTotals } from "../shared/storage/run/workspace.js";
import { type AggregationSteps, aggregate } from "./aggregate/aggregate.js";
import type { RunTally } from "./aggregate/manifest.js";
import type { PassPlan } from "./fit/sharing/plan-pass.js";
import type { Trial } from "./fit/trial-fit.js";
import type { NightFailure } from "./nightly/nights.js";
import type { ScheduleRef } from "./nightly/schedule-folder.js";
import type { ChunkList } from "./read/list-chunks.js";
import type { Plan } from "./read/plan.js";

/** The pipeline's steps. Each takes its run and a little JSON, returns a little JSON, and may safely be repeated. */
export interface Activities {
  warmUp(run: RunRef): Promise<void>;
  trialFit(run: RunRef, trial: Trial): Promise<{ rows: number; description: string }>;
  plan(run: RunRef): Promise<Plan>;
  readSources(run: RunRef, task: number): Promise<TaskTotals>;
  planPass(run: RunRef, plan: Plan): Promise<PassPlan>;
  fitPass(run: RunRef, task: number): Promise<TaskTotals>;
  listChunks(run: RunRef, plan: Plan): Promise<ChunkList>;
  fitChunk(run: RunRef, task: number, device?: Device): Promise<TaskTotals>;
  abandonTask(run: RunRef, name: TaskName, task: number, cause: string): Promise<TaskTotals>;
  aggregate(run: RunRef, list: ChunkList, tally: RunTally): Promise<{ lostParts: number }>;
  cleanUp(run: RunRef, list: ChunkList): Promise<void>;
  beginNight(schedule: ScheduleRef): Promise<RunRef>;
  recordNight(run: RunRef, notices: string[], history?: ScheduleHistory): Promise<RecordedNight>;
  recordFailedNight(schedule: ScheduleRef, failure: NightFailure, history?: ScheduleHistory): Promise<RecordedNight>;
}

/** What runs on a worker's threads: each activity, with aggregation in its pieces. */
export type Steps = Omit<Activities, "aggregate"> & AggregationSteps;

/** `steps` is `createSteps`' own result, or proxies that call it on `threads` threads. */
export function createActivities(steps: Steps, threads: number): Activities {
  return { ...steps, aggregate: (...input) => aggregate(steps, threads, ...input) };
}

/** A step's code is loaded on first use, so that a new thread starts work as soon as it can. */
export function createSteps(context: StepContext): Steps {
  return {
    warmUp: async (...input) => (await import("./fit/fit-chunk.js")).warmUp(context, ...input),
    trialFit: async (...input) => (await import("./fit/trial-fit.js")).trialFit(context, ...input),
    plan: async (...input) => (await import("./read/plan.js")).plan(context, ...input),
    readSources: async (...input) => (await import("./read/read-sources.js")).readSources(context, ...input),
    planPass: async (...input) => (await import("./fit/sharing/plan-pass.js")).planPass(context, ...input),
    fitPass: async (...input) => (await import("./fit/sharing/fit-pass.js")).fitPass(context, ...input),
    listChunks: async (...input) => (await import("./read/list-chunks.js")).listChunks(context, ...input),
    fitChunk: async (...input) => (await import("./fit/fit-chunk.js")).fitChunk(context, ...input),
    abandonTask: async (...input) => (await import("./fit/abandon-task.js")).abandonTask(context, ...input),
    gatherParts: async (...input) => (await import("./aggregate/gather-parts.js")).gatherParts(context, ...input),
    review: async (...input) => (await import("./aggregate/review/review.js")).review(context, ...input),
    illustrate: async (...input) => (await import("./aggregate/report/illustrate.js")).illustrate(context, ...input),
    summarise: async (...input) => (await import("./aggregate/summary.js")).summarise(context, ...input),
    diagnoseRun: async (...input) => (await import("./aggregate/diagnose.js")).diagnoseRun(context, ...input),
    writeResults: async (...input) => (await import("./aggregate/results-table.js")).writeResults(context, ...input),
    writeDescriptions: async (...input) =>
      (await import("./aggregate/manifest.js")).writeDescriptions(context, ...input),
    cleanUp: async (...input) => (await import("./aggregate/clean-up.js")).cleanUp(context, ...input),
    beginNight: async (...input) => (await import("./nightly/nights.js")).beginNight(context, ...input),
    recordNight: async (...input) => (await import("./nightly/nights.js")).recordNight(context, ...input),
    recordFailedNight: async (...input) => (await import("./nightly/nights.js")).recordFailedNight(context, ...input),
  };
}

/** Steps that each hand their name and input to `call`, to be run somewhere else. */
export function remoteSteps(call: (name: keyof Steps, input: unknown[]) => Promise<unknown>): Steps {
  const names = Object.keys(createSteps({} as StepContext)) as (keyof Steps)[];
  return Object.fromEntries(
    names.map((name) => [name, (...input: unknown[]) => call(name, input)]),
  ) as unknown as Steps;
}
