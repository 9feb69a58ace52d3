import { type Activities, createActivities } from "../activities/activities.js";
import { InputError, RecipeError, type RecipePath } from "../shared/errors.js";
import { createFolderStore } from "../shared/store/folder-store.js";

export interface ActivityCall {
  name: keyof Activities;
  input: unknown[];
  scratchFolder: string;
  /** Shared memory, because a thread that is fitting never looks at its messages. Not 0 means stop. */
  cancelled: Int32Array;
}

/** An error loses its class between threads, so faults in the input travel as values. */
export type ActivityReply = { result: unknown } | { problem: string; recipePath?: RecipePath };

/** What each thread of the pool runs. */
export default async function runActivity(call: ActivityCall): Promise<ActivityReply> {
  const { name, input, scratchFolder, cancelled } = call;
  const checkpoint = (): void => {
    if (Atomics.load(cancelled, 0) !== 0) throw new Error("The run was cancelled.");
  };
  const activities = createActivities({ store: createFolderStore(scratchFolder), scratchFolder, checkpoint });
  try {
    checkpoint();
    return { result: await Reflect.apply(activities[name], undefined, input) };
  } catch (error) {
    if (error instanceof RecipeError) return { problem: error.problem, recipePath: error.path };
    if (error instanceof InputError) return { problem: error.message };
    throw error;
  }
}
