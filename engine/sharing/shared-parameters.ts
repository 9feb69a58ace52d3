import type { ComposedModel } from "../../models/compose.js";
import { RecipeError } from "../../shared/errors.js";
import type { FitRecipe } from "../../shared/recipe/recipe.js";
import type { Bounds } from "../../solvers/fit.js";

/** Each of these works within one spectrum, so would take the shared values for exact. */
const WITHIN_A_SPECTRUM = ["mcmc", "profile", "significance", "multistart", "starts"] as const;

/** Where the shared parameters are in the parameter vector. */
export function sharedPlaces({ parameters }: ComposedModel): number[] {
  return [...parameters.keys()].filter((j) => parameters[j].isShared);
}

export function sharedBounds(model: ComposedModel): Bounds {
  const shared = sharedPlaces(model).map((j) => model.parameters[j]);
  return { lower: Float64Array.from(shared, ({ min }) => min), upper: Float64Array.from(shared, ({ max }) => max) };
}

/** Refuses what cannot be done together with shared parameters. */
export function checkSharing({ fit }: FitRecipe, model: ComposedModel, isStudy: boolean): void {
  const [first] = sharedPlaces(model).map((j) => model.parameters[j]);
  if (!first) return;
  const beside = `a shared parameter, and ${first.component}.${first.name} is one.`;
  if (isStudy) throw new RecipeError([...first.path, "shared"], "a study cannot have shared parameters.");
  const key = WITHIN_A_SPECTRUM.find((name) => fit[name]);
  if (key) throw new RecipeError(["fit", key], `this cannot go with ${beside}`);
  if (fit.method !== "lm") throw new RecipeError(["fit", "method"], `only lm can fit ${beside}`);
  if (fit.loss === "log_error") throw new RecipeError(["fit", "loss"], `log_error cannot go with ${beside}`);
  const withPrior = model.parameters.find(({ prior }) => prior);
  if (withPrior) throw new RecipeError([...withPrior.path, "prior"], `a prior cannot go with ${beside}`);
}
