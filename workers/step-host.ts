// What each thread or process of a step pool runs.
import { join } from "node:path";
import { parentPort } from "node:worker_threads";
import type { Steps } from "../activities/activities.js";
import { runFencedStep } from "../activities/fenced-step.js";
import {
  Declined,
  DeviceError,
  InputError,
  messageOf,
  RecipeError,
  type RecipePath,
  StoreUnavailable,
} from "../shared/errors.js";
import { ThreadMemory } from "../shared/storage/run/thread-memory.js";
import { type RunRef, WORK_FOLDER } from "../shared/storage/run/workspace.js";
import { ScratchFault } from "../shared/storage/scratch-copy.js";
import { createStore } from "../shared/storage/stores/any-store.js";
import { isRemote } from "../shared/storage/stores/store.js";
import type { Lacks } from "./suitability.js";

export interface StepCall {
  name: keyof Steps;
  input: unknown[];
  /** For runs whose output is not a local folder. */
  spareScratchFolder: string;
  /** For a worker, which declines a run that it cannot serve. */
  roots?: readonly string[];
  lacks?: Lacks;
  /** For a thread: shared memory, because one that is fitting never looks at its messages. Not 0 means stop. */
  cancelled?: Int32Array;
  /** For a process: it stops if this is no longer its parent. */
  parent?: number;
}

/** An error loses its class on the way, so errors travel as values. */
export type StepReply =
  | { result: unknown }
  | {
      fault: "input" | "store" | "device" | "declined" | "other";
      message: string;
      recipePath?: RecipePath;
      stack?: string;
      syscall?: string;
      code?: string;
    };

/** Sent while a step runs, each time that its store has to try again. */
export interface StepWait {
  waiting: string;
}

function sayWaiting(waiting: string): void {
  if (parentPort) parentPort.postMessage({ waiting } satisfies StepWait);
  else if (process.connected) process.send?.({ waiting } satisfies StepWait);
}

export default runStep.bind(undefined, new ThreadMemory());

async function runStep(memory: ThreadMemory, call: StepCall): Promise<StepReply> {
  const { name, input, roots, cancelled, parent } = call;
  const checkpoint = (): void => {
    const isCancelled = cancelled ? Atomics.load(cancelled, 0) !== 0 : process.ppid !== parent;
    if (isCancelled) throw new Error("The run was cancelled.");
  };
  const suitability = roots && (await import("./suitability.js"));
  try {
    checkpoint();
    const { out } = input[0] as RunRef;
    // Beside a local output, so that finished files can be renamed into place.
    const scratchFolder = isRemote(out) ? call.spareScratchFolder : join(out, WORK_FOLDER, "tmp");
    // A local run has used S3 by now, unless it is still to find its inputs. A worker may have no credentials.
    const patience = roots ? "reachable" : isRemote(out) || name !== "plan" ? "proven" : undefined;
    const store = createStore({ stagingFolder: scratchFolder, roots, checkpoint, onWait: sayWaiting, patience });
    const context = { store, scratchFolder, checkpoint, memory };
    await suitability?.checkSuitability(context, call);
    return { result: await runFencedStep(context, name, input) };
  } catch (error) {
    const isThisWorkers = roots && error instanceof ScratchFault;
    if (error instanceof Declined || isThisWorkers || suitability?.isAccessRefused(error))
      return { fault: "declined", message: messageOf(error) };
    if (error instanceof RecipeError) return { fault: "input", message: error.problem, recipePath: error.path };
    if (error instanceof InputError) return { fault: "input", message: error.message };
    if (error instanceof StoreUnavailable) return { fault: "store", message: error.message };
    if (error instanceof DeviceError) return { fault: "device", message: error.message };
    const { stack, syscall, code } = error as NodeJS.ErrnoException;
    return { fault: "other", message: messageOf(error), stack, syscall, code };
  }
}
