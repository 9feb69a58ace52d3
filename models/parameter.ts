import { RecipeError, type RecipePath } from "../shared/errors.js";
import type { ParameterSpec } from "../shared/recipe/recipe.js";
import type { Feature, ParameterDefinition } from "./definition.js";

/** One number of a model, as the recipe and the model's defaults together describe it. */
export interface Parameter {
  component: string;
  /** With its position, from 1, if it is a list's item: `heights_2`. */
  name: string;
  path: RecipePath;
  role: "free" | "fixed" | "tied";
  /** The start or the fixed value; NaN when it is tied or to be estimated. */
  value: number;
  min: number;
  max: number;
  /** The sides on which the recipe says nothing, so that a spectrum may narrow them. */
  unstated?: { min: boolean; max: boolean };
  /** The recipe gives it no value, so that `value` is the model's default or is to be estimated. */
  isUnstarted?: boolean;
  feature?: Feature;
  unit?: string;
  tie?: string;
  /** It has no effect on a curve of |q|, so it is fitted to 2D patterns alone. */
  needsPattern?: boolean;
  prior?: { mean: number; sd: number };
  /** One value is fitted for all the spectra of a run. */
  isShared?: boolean;
}

type Defaults = Partial<Pick<ParameterDefinition, "start" | "min" | "max" | "isHeld">>;
type Identity = Pick<Parameter, "component" | "name" | "path" | "unit">;

export function resolveParameter(
  identity: Identity,
  written: ParameterSpec | undefined,
  defaults: Defaults,
): Parameter {
  const refuse = (problem: string): never => {
    throw new RecipeError(identity.path, problem);
  };
  const spec = typeof written === "number" ? { value: written, fixed: defaults.isHeld } : (written ?? {});
  const feature = typeof defaults.start === "string" ? defaults.start : undefined;
  const isFixed = spec.fixed !== undefined && spec.fixed !== false;
  const hasBounds = typeof spec.min === "number" || typeof spec.max === "number";
  const { prior } = spec;
  if (prior && (isFixed || spec.expr !== undefined)) refuse("only a fitted parameter can have a prior.");
  if (spec.shared && (isFixed || spec.expr !== undefined)) refuse("only a fitted parameter can be shared.");

  if (defaults.isHeld && written === undefined) {
    return {
      ...identity,
      role: "fixed",
      value: feature ? NaN : Number(defaults.start),
      min: -Infinity,
      max: Infinity,
      isUnstarted: true,
      feature,
    };
  }
  if (spec.expr !== undefined) {
    if (isFixed || hasBounds || spec.value !== undefined) {
      refuse("a tied parameter takes its value from expr alone; remove value, min, max and fixed.");
    }
    return { ...identity, role: "tied", value: NaN, min: -Infinity, max: Infinity, feature, tie: spec.expr };
  }

  // An explicit null lifts a model's default bound.
  const min = spec.min === undefined ? (defaults.min ?? -Infinity) : (spec.min ?? -Infinity);
  const max = spec.max === undefined ? (defaults.max ?? Infinity) : (spec.max ?? Infinity);
  if (min > max || min === Infinity || max === -Infinity) refuse(`no value lies between min ${min} and max ${max}.`);
  if (typeof spec.fixed === "number" && spec.value !== undefined && spec.value !== spec.fixed) {
    refuse(`it is fixed at ${spec.fixed} but has the value ${spec.value}; keep one.`);
  }
  const given = typeof spec.fixed === "number" ? spec.fixed : spec.value;
  if (given !== undefined && (given < min || given > max)) refuse(`${given} is outside its bounds, ${min} to ${max}.`);
  if (isFixed && given === undefined) refuse("say what to hold it at, as in {fixed: 0.5}.");
  if (isFixed || min === max) return { ...identity, role: "fixed", value: given ?? min, min, max, feature };

  const unstated = { min: spec.min === undefined, max: spec.max === undefined };
  const guess = prior?.mean ?? defaults.start;
  const usual = typeof guess === "number" ? Math.min(max, Math.max(min, guess)) : undefined;
  const value = given ?? usual ?? (feature ? NaN : (min + max) / 2);
  if (!feature && !Number.isFinite(value)) refuse("a formula's parameter needs a starting value, or both min and max.");
  const isUnstarted = given === undefined && !prior;
  return { ...identity, role: "free", value, min, max, unstated, isUnstarted, feature, prior, isShared: spec.shared };
}
