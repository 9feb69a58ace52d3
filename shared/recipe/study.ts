import { RecipeError } from "../errors.js";
import type { FitRecipe, Recipe } from "./recipe.js";
import { withChange } from "./recipe-change.js";
import { checkRecipe } from "./recipe-check.js";

/** Variants, times the sets of true values and noise levels if the study simulates. */
const MOST_CASES = 10_000;
const MOST_SIMULATED = { spectra: 1e8, values: 1e11 };

type Study = NonNullable<Recipe["study"]>;
type Settings = Record<string, unknown>;

export interface Variant {
  name: string;
  /** The grid's values, by recipe path. */
  settings: Settings;
  recipe: FitRecipe;
}

export interface Simulation extends Omit<NonNullable<Study["simulate"]>, "truth" | "noise"> {
  /** Each gives `repeats` spectra. True values are by `component.parameter`. */
  cases: { truth: Record<string, number>; noise: number }[];
}

export interface StudyPlan {
  variants: Variant[];
  simulation?: Simulation;
}

type Axis<Value> = Value[] | { from: number; to: number; steps: number };

function countOf(grid: Record<string, Axis<unknown>>): number {
  return Object.values(grid).reduce((count, axis) => count * (Array.isArray(axis) ? axis.length : axis.steps), 1);
}

function valuesOf<Value>(axis: Axis<Value>): (Value | number)[] {
  if (Array.isArray(axis)) return axis;
  const { from, to, steps } = axis;
  // Rounded, so that 0.3 is not labelled 0.30000000000000004.
  return Array.from({ length: steps }, (_, i) => Number((from + ((to - from) * i) / (steps - 1)).toPrecision(15)));
}

/** Every combination, with the last key changing fastest. */
function combinations<Value>(grid: Record<string, Axis<Value>>): Record<string, Value | number>[] {
  return Object.entries(grid).reduce<Record<string, Value | number>[]>(
    (sofar, [key, axis]) => sofar.flatMap((one) => valuesOf(axis).map((value) => ({ ...one, [key]: value }))),
    [{}],
  );
}

export function describeSettings(settings: Settings): string {
  const show = (value: unknown): string => (typeof value === "string" ? value : JSON.stringify(value));
  return Object.entries(settings)
    .map(([path, value]) => `${path}=${show(value)}`)
    .join(", ");
}

/** Expands a recipe's `study`. `check` may refuse a variant's recipe with a `RecipeError`. */
export function planStudy(
  { study, prepare, model, fit, datasets }: Recipe,
  check: (recipe: FitRecipe) => void,
): StudyPlan {
  const { variants: named = { "": {} }, grid = {}, simulate } = study ?? {};
  if (!study?.variants && !study?.grid && !simulate)
    throw new RecipeError(["study"], "a study needs variants, a grid or simulate.");
  const simulated = simulate ? countOf({ ...simulate.truth, "": [simulate.noise].flat() }) : 1;
  const cases = Object.keys(named).length * countOf(grid) * simulated;
  if (cases < 1 || cases > MOST_CASES)
    throw new RecipeError(["study"], `this makes ${cases} cases; a study has 1 to ${MOST_CASES}.`);
  const spectra = simulated * (simulate?.repeats ?? 0);
  if (simulate && (spectra > MOST_SIMULATED.spectra || spectra * simulate.x.points > MOST_SIMULATED.values)) {
    throw new RecipeError(
      ["study", "simulate"],
      `this makes ${spectra} spectra of ${simulate.x.points} points; the limits are ${MOST_SIMULATED.spectra} spectra and ${MOST_SIMULATED.values} points in all.`,
    );
  }

  const variants = Object.entries(named).flatMap(([label, changes]) =>
    combinations(grid).map((settings): Variant => {
      const name = [label, describeSettings(settings)].filter(Boolean).join(", ") || "recipe";
      const at = label ? ["study", "variants", label] : ["study", "grid"];
      const content = withChange(withChange({ prepare, model, fit, datasets }, changes, at), settings, [
        "study",
        "grid",
      ]);
      try {
        const recipe = checkRecipe(content);
        check(recipe);
        return { name, settings, recipe };
      } catch (error) {
        throw error instanceof RecipeError ? new RecipeError(at, `in the variant "${name}", ${error.message}`) : error;
      }
    }),
  );
  const names = new Set<string>();
  for (const { name } of variants) {
    if (names.has(name)) throw new RecipeError(["study", "grid"], `the variant "${name}" comes twice.`);
    names.add(name);
  }
  if (!simulate) return { variants };
  const { truth, noise, ...rest } = simulate;
  const levels = [...new Set([noise].flat())];
  return {
    variants,
    simulation: {
      ...rest,
      cases: combinations(truth).flatMap((one) => levels.map((level) => ({ truth: one, noise: level }))),
    },
  };
}
