import { composeModel } from "../models/compose.js";
import { InputError, RecipeError } from "../shared/errors.js";
import type { NightOutcome } from "../shared/protocol/nights.js";
import type { RunInput } from "../shared/protocol/run.js";
import type { Recipe, RecipeInput } from "../shared/recipe/recipe.js";
import type { RunSpec } from "../shared/storage/run/workspace.js";
import type { ScheduleInfo } from "../workers/temporal/schedule-state.js";
import type { Timing } from "../workers/temporal/schedules.js";
import type { ServerChoice } from "./cluster.js";
import { withRecipe } from "./load-recipe.js";
import { inputsFor, type RunOptions } from "./run.js";

export interface ScheduleOptions
  extends Timing,
    ServerChoice,
    Pick<RunOptions, "out" | "data" | "device" | "queue" | "onNotice"> {
  /** A file that changes before it has been quiet for this many seconds is left for the next night. 15 when left out. */
  settle?: number;
}

export type UpdateOptions = Pick<ScheduleOptions, "temporal" | "data" | "settle" | "onNotice">;

const DEFAULT_SETTLE_SECONDS = 15;

const loadEdits = (): Promise<typeof import("../workers/temporal/schedule-edits.js")> =>
  import("../workers/temporal/schedule-edits.js");
const load = (): Promise<typeof import("../workers/temporal/schedules.js")> =>
  import("../workers/temporal/schedules.js");

/** Nightly fits on a Temporal server. Workers must be able to see the inputs, as nothing is uploaded. */
export const schedule = {
  /** The recipe is stored as it is now; later changes to its file have no effect until `update`. */
  create(name: string, recipe: string | RecipeInput, options: ScheduleOptions): Promise<void> {
    const { out, device = "auto", settle = DEFAULT_SETTLE_SECONDS, onNotice } = options;
    return withRecipe(recipe, async (checked, baseDir) => {
      checkSchedulable(checked, settle);
      const inputs = inputsFor(checked, baseDir, options);
      const request = { recipe: checked, inputs, out, device, onNotice, nightly: { settleSeconds: settle } };
      return (await load()).createSchedule(name, request, options, options.temporal);
    });
  },
  /** Replaces the recipe from the next night on. Data that was named beside the old recipe stays, unless `data` is given. */
  update(name: string, recipe: string | RecipeInput, options: UpdateOptions = {}): Promise<void> {
    return withRecipe(recipe, async (checked, baseDir) => {
      checkSchedulable(checked, options.settle ?? DEFAULT_SETTLE_SECONDS);
      const change = (stored?: RunSpec) => ({
        recipe: checked,
        inputs:
          stored && !options.data?.length && isBesideRecipe(stored)
            ? stored.inputs.map(({ path, baseDir }): RunInput => ({ ...checked.read, path, baseDir }))
            : inputsFor(checked, baseDir, options),
        nightly: { settleSeconds: options.settle ?? stored?.nightly?.settleSeconds ?? DEFAULT_SETTLE_SECONDS },
        onNotice: options.onNotice,
      });
      return (await loadEdits()).updateSchedule(name, change, options.temporal);
    });
  },
  /** Has the next night drop the rows of a file that has been moved away, and gives their number. */
  drop: async (name: string, file: string, { temporal }: ServerChoice = {}): Promise<number> =>
    (await loadEdits()).dropFile(name, file, temporal),
  /** With how their nights went. `name` picks one. */
  list: async ({ temporal, name }: ServerChoice & { name?: string } = {}): Promise<ScheduleInfo[]> =>
    (await load()).listSchedules(name, temporal),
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

function checkSchedulable(checked: Recipe, settle: number): void {
  if (!(settle >= 0 && settle <= 86_400)) throw new InputError("--settle is a number of seconds, from 0 to 86400.");
  if (checked.datasets)
    throw new RecipeError(["datasets"], "a schedule cannot pair files by their order while they come and go.");
  const shared = composeModel(checked.model).parameters.find(({ isShared }) => isShared);
  if (shared)
    throw new RecipeError([...shared.path, "shared"], "a schedule fits only what is new, so it can share nothing.");
}

/** Whether a schedule's data was given in place of its recipe's own. */
function isBesideRecipe({ recipe: { data = [] }, inputs }: RunSpec): boolean {
  const own = [data].flat().map((entry) => (typeof entry === "string" ? entry : entry.path));
  return own.length !== inputs.length || inputs.some(({ path }, at) => path !== own[at]);
}
