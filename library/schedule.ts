import { composeModel } from "../models/compose.js";
import { InputError, RecipeError } from "../shared/errors.js";
import type { NightOutcome } from "../shared/protocol/run.js";
import type { RecipeInput } from "../shared/recipe/recipe.js";
import type { ScheduleInfo, Timing } from "../workers/temporal/schedules.js";
import type { ServerChoice } from "./cluster.js";
import { withRecipe } from "./load-recipe.js";
import { inputsFor, type RunOptions } from "./run.js";

export interface ScheduleOptions
  extends Timing,
    ServerChoice,
    Pick<RunOptions, "out" | "data" | "device" | "onNotice"> {
  /** A file that changes before it has been quiet for this many seconds is left for the next night. 15 when left out. */
  settle?: number;
}

const load = (): Promise<typeof import("../workers/temporal/schedules.js")> =>
  import("../workers/temporal/schedules.js");

/** Nightly fits on a Temporal server. Workers must be able to see the inputs, as nothing is uploaded. */
export const schedule = {
  /** The recipe is stored as it is now; later changes to its file have no effect. */
  create(name: string, recipe: string | RecipeInput, options: ScheduleOptions): Promise<void> {
    const { out, device = "auto", settle = 15, onNotice } = options;
    return withRecipe(recipe, async (checked, baseDir) => {
      if (!(settle >= 0 && settle <= 86_400)) throw new InputError("--settle is a number of seconds, from 0 to 86400.");
      if (checked.datasets)
        throw new RecipeError(["datasets"], "a schedule cannot pair files by their order while they come and go.");
      const shared = composeModel(checked.model).parameters.find(({ isShared }) => isShared);
      if (shared)
        throw new RecipeError([...shared.path, "shared"], "a schedule fits only what is new, so it can share nothing.");
      const inputs = inputsFor(checked, baseDir, options);
      const request = { recipe: checked, inputs, out, device, onNotice, nightly: { settleSeconds: settle } };
      return (await load()).createSchedule(name, request, options, options.temporal);
    });
  },
  list: async ({ temporal }: ServerChoice = {}): Promise<ScheduleInfo[]> => (await load()).listSchedules(temporal),
  pause: async (name: string, { temporal }: ServerChoice = {}): Promise<void> =>
    (await load()).changeSchedule(name, "pause", temporal),
  resume: async (name: string, { temporal }: ServerChoice = {}): Promise<void> =>
    (await load()).changeSchedule(name, "unpause", temporal),
  /** Its results stay. */
  delete: async (name: string, { temporal }: ServerChoice = {}): Promise<void> =>
    (await load()).changeSchedule(name, "delete", temporal),
  /** Starts a night now. With `wait`, gives its outcome. */
  trigger: async (
    name: string,
    { temporal, wait = false }: ServerChoice & { wait?: boolean } = {},
  ): Promise<NightOutcome | undefined> => (await load()).triggerSchedule(name, wait, temporal),
};
