import { type AggregationSteps, aggregate } from "./aggregate.js";
import type { ChunkFit } from "./fit-chunk.js";
import type { ChunkList } from "./list-chunks.js";
import type { RunTally } from "./manifest.js";
import type { Plan } from "./plan.js";
import type { RunRef, StepContext } from "./workspace.js";

/** The pipeline's steps. Each takes and returns a little JSON, and may safely be repeated. */
export interface Activities {
  warmUp(run: RunRef): Promise<void>;
  plan(run: RunRef): Promise<Plan>;
  readSources(run: RunRef, task: number): Promise<{ files: number }>;
  listChunks(run: RunRef, plan: Plan): Promise<ChunkList>;
  fitChunk(run: RunRef, task: number): Promise<ChunkFit>;
  aggregate(run: RunRef, list: ChunkList, tally: RunTally): Promise<{ lostParts: number }>;
  cleanUp(run: RunRef, list: ChunkList): Promise<void>;
}

/** What runs on a worker's threads: each activity, with aggregation in its pieces. */
export type Steps = Omit<Activities, "aggregate"> & AggregationSteps;

/** `steps` is `createSteps`' own result, or proxies that call it on `threads` threads. */
export function createActivities(steps: Steps, threads: number): Activities {
  const { warmUp, plan, readSources, listChunks, fitChunk, cleanUp } = steps;
  return {
    warmUp,
    plan,
    readSources,
    listChunks,
    fitChunk,
    cleanUp,
    aggregate: (...input) => aggregate(steps, threads, ...input),
  };
}

/** A step's code is loaded on first use, so that a new thread starts work as soon as it can. */
export function createSteps(context: StepContext): Steps {
  return {
    warmUp: async (...input) => (await import("./fit-chunk.js")).warmUp(context, ...input),
    plan: async (...input) => (await import("./plan.js")).plan(context, ...input),
    readSources: async (...input) => (await import("./read-sources.js")).readSources(context, ...input),
    listChunks: async (...input) => (await import("./list-chunks.js")).listChunks(context, ...input),
    fitChunk: async (...input) => (await import("./fit-chunk.js")).fitChunk(context, ...input),
    gatherParts: async (...input) => (await import("./gather-parts.js")).gatherParts(context, ...input),
    summarise: async (...input) => (await import("./summary.js")).summarise(context, ...input),
    writeResults: async (...input) => (await import("./results-table.js")).writeResults(context, ...input),
    writeDescriptions: async (...input) => (await import("./manifest.js")).writeDescriptions(context, ...input),
    cleanUp: async (...input) => (await import("./clean-up.js")).cleanUp(context, ...input),
  };
}
