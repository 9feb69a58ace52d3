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

/** A step's code is loaded on first use, so that a new thread starts work as soon as it can. */
export function createActivities(context: StepContext): Activities {
  return {
    warmUp: async (...input) => (await import("./fit-chunk.js")).warmUp(context, ...input),
    plan: async (...input) => (await import("./plan.js")).plan(context, ...input),
    readSources: async (...input) => (await import("./read-sources.js")).readSources(context, ...input),
    listChunks: async (...input) => (await import("./list-chunks.js")).listChunks(context, ...input),
    fitChunk: async (...input) => (await import("./fit-chunk.js")).fitChunk(context, ...input),
    aggregate: async (...input) => (await import("./aggregate.js")).aggregate(context, ...input),
    cleanUp: async (...input) => (await import("./clean-up.js")).cleanUp(context, ...input),
  };
}
