import { StoreUnavailable } from "../shared/errors.js";
import { fenced, finishOutput, LastLook, replacementOf } from "../shared/storage/run/fence.js";
import { takeUnlessTaken } from "../shared/storage/run/output-lock.js";
import type { RunRef, StepContext } from "../shared/storage/run/workspace.js";
import { createSteps, type Steps } from "./activities.js";

/** The steps that may write once the results are in place. */
const AFTERWORDS = /^cleanUp$|Night/;

/** The run that a step's input names. A night's first step has none yet. */
export function runOf(input: unknown[]): RunRef | undefined {
  const run = input[0] as RunRef;
  return run.id === undefined ? undefined : run;
}

/** How every runner calls a step: with a store that refuses its writes once a later run has the output. */
export async function runFencedStep(context: StepContext, name: keyof Steps, input: unknown[]): Promise<unknown> {
  const run = runOf(input);
  if (run && name === "plan") await takeUnlessTaken(context.store, run);
  if (run && name === "cleanUp") await finishOutput(context.store, run);
  const store = run ? fenced(context.store, run, context.memory.of(LastLook), AFTERWORDS.test(name)) : context.store;
  try {
    return await Reflect.apply(createSteps({ ...context, store })[name], undefined, input);
  } catch (error) {
    // A later run sweeps away what this one reads, which is not the fault to report.
    throw (run && !(error instanceof StoreUnavailable) && (await replacementOf(context.store, run))) || error;
  }
}
