import type { RecordedNight, ScheduleHistory } from "../shared/protocol/nights.js";
import type { Device } from "../shared/protocol/run.js";
import type { RunRef, StepContext, TaskName, TaskTotals } from "../shared/storage/run/workspace.js";
import type { Aggregated } from "./aggregate/aggregate.js";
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
  aggregate(run: RunRef, list: ChunkList, tally: RunTally, canSpread?: boolean): Promise<Aggregated>;
  reviewTile(run: RunRef, tile: number): Promise<TaskTotals>;
  mergeReviews(run: RunRef): Promise<Aggregated>;
  writeTile(run: RunRef, tile: number): Promise<TaskTotals>;
  mergeShares(run: RunRef, task: number): Promise<TaskTotals>;
  finishOutputs(run: RunRef, list: ChunkList, tally: RunTally): Promise<Aggregated>;
  cleanUp(run: RunRef, list: ChunkList): Promise<void>;
  beginNight(schedule: ScheduleRef): Promise<RunRef>;
  recordNight(run: RunRef, notices: string[], history?: ScheduleHistory): Promise<RecordedNight>;
  recordFailedNight(schedule: ScheduleRef, failure: NightFailure, history?: ScheduleHistory): Promise<RecordedNight>;
}

/** What runs on a worker's threads. */
export type Steps = Activities;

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
    aggregate: async (...input) => (await import("./aggregate/aggregate.js")).aggregate(context, ...input),
    reviewTile: async (...input) => (await import("./aggregate/aggregate.js")).reviewTileTask(context, ...input),
    mergeReviews: async (...input) => (await import("./aggregate/aggregate.js")).mergeReviewsTask(context, ...input),
    writeTile: async (...input) => (await import("./aggregate/aggregate.js")).writeTileTask(context, ...input),
    mergeShares: async (...input) => (await import("./aggregate/aggregate.js")).mergeSharesTask(context, ...input),
    finishOutputs: async (...input) => (await import("./aggregate/aggregate.js")).finishTask(context, ...input),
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
