import { createSteps, type Steps } from "../activities/activities.js";
import { InputError, RecipeError, type RecipePath } from "../shared/errors.js";
import { createFolderStore } from "../shared/store/folder-store.js";

export interface StepCall {
  name: keyof Steps;
  input: unknown[];
  scratchFolder: string;
  /** Shared memory, because a thread that is fitting never looks at its messages. Not 0 means stop. */
  cancelled: Int32Array;
}

/** An error loses its class between threads, so faults in the input travel as values. */
export type StepReply = { result: unknown } | { problem: string; recipePath?: RecipePath };

/** What each thread of the pool runs. */
export default async function runStep(call: StepCall): Promise<StepReply> {
  const { name, input, scratchFolder, cancelled } = call;
  const checkpoint = (): void => {
    if (Atomics.load(cancelled, 0) !== 0) throw new Error("The run was cancelled.");
  };
  const steps = createSteps({ store: createFolderStore(scratchFolder), scratchFolder, checkpoint });
  try {
    checkpoint();
    return { result: await Reflect.apply(steps[name], undefined, input) };
  } catch (error) {
    if (error instanceof RecipeError) return { problem: error.problem, recipePath: error.path };
    if (error instanceof InputError) return { problem: error.message };
    throw error;
  }
}
