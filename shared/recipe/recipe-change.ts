// A change is new values by path, as in {"fit.errors": "robust"}. A study's variants and a run's diagnoses are both written so.
import { RecipeError, type RecipePath } from "../errors.js";
import type { RecipeChange } from "../protocol/diagnoses.js";
import { whereWritten } from "./recipe-datasets.js";

const VARIED_SECTIONS = ["prepare", "model", "fit"];
const VARIED_OF_DATASETS = ["prepare", "weight"];
/** The key that a bare word stands for, as in "baseline: arpls". */
const SHORT_FOR = new Map([
  ["baseline", "method"],
  ["normalize", "by"],
]);

type Fields = Record<string, unknown>;

/** A copy of a recipe, as written or as checked, with the change made. `at` is where a fault in the change is reported. */
export function withChange(recipe: unknown, change: RecipeChange, at: RecipePath): unknown {
  return Object.entries(change).reduce((changed, [path, value]) => {
    const steps = path.split(".");
    const isVaried =
      steps[0] === "datasets" ? VARIED_OF_DATASETS.includes(steps[2]) : VARIED_SECTIONS.includes(steps[0]);
    if (!isVaried || steps.includes("__proto__")) {
      throw new RecipeError(
        [...at, path],
        "a study varies what is under prepare, model or fit, named as in model.si.alpha.fixed.",
      );
    }
    return withValue(changed, "", whereWritten(changed, new RecipeError(steps, "")).path.map(String), value);
  }, recipe);
}

/** A copy of `within`, which stands under `key`, with the value at `steps` replaced, or removed if the value is null. */
function withValue(within: unknown, key: string, [step, ...rest]: string[], value: unknown): unknown {
  if (step === undefined) return value;
  if (Array.isArray(within) && step in within)
    return within.with(Number(step), withValue(within[Number(step)], step, rest, value));
  const fields = longForm(within, key);
  const own = Object.hasOwn(fields, step) ? fields[step] : undefined;
  // A bound of null is a value: it lifts the model's own bound.
  const isRemoval = value === null && !["min", "max"].includes(rest.at(-1) ?? step);
  const changed = withValue(own, step, rest, value);
  if (isRemoval && (own === undefined || (rest.length > 0 && changed === own))) return within;
  if (rest.length === 0 && step === "fixed" && typeof value === "number") delete fields.value;
  if (isRemoval && rest.length === 0) delete fields[step];
  else fields[step] = changed;
  return fields;
}

function longForm(value: unknown, key: string): Fields {
  if (typeof value === "number") return { value };
  if (typeof value === "string") return { [SHORT_FOR.get(key) ?? "value"]: value };
  return { ...(value as Fields) };
}
