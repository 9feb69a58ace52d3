import type { ComposedModel } from "../models/compose.js";
import { RecipeError } from "../shared/errors.js";
import type { FitRecipe } from "../shared/recipe/recipe.js";
import { datasetsOf } from "../shared/recipe/recipe-datasets.js";
import { populationOf, runsOf } from "../solvers/cma-es.js";
import { profiledOf } from "./post-fit/profiles.js";
import { removalsOf } from "./post-fit/significance.js";
import { workingMemory } from "./working-memory.js";

const LARGEST_POPULATION = 1_000_000;
const MOST_GIB_A_SPECTRUM = 1;

/** Refuses `fit` settings that are at odds with each other or with the model, and those that would have no effect. */
export function checkSettings(recipe: FitRecipe, model: ComposedModel): void {
  const { fit, prepare } = recipe;
  const { freeCount } = model;
  const refuse = (key: string, problem: string): never => {
    throw new RecipeError(["fit", ...key.split(".")], problem);
  };
  if (fit.cmaes && fit.method !== "cmaes") refuse("cmaes", `these settings need "method: cmaes", not ${fit.method}.`);
  if (fit.loss_scale && fit.loss !== "soft_l1")
    refuse("loss_scale", `only soft_l1 has a scale, and the loss is ${fit.loss}.`);
  if (fit.multistart && fit.method === "cmaes")
    refuse("multistart", "this is for lm and nelder-mead. For more runs of cmaes, raise cmaes.restarts.");
  if (fit.loss === "poisson" && prepare.baseline)
    refuse("loss", "poisson needs counts, which prepare.baseline would spoil. Fit the background as a component.");
  const preparations = [prepare, ...datasetsOf(recipe).map((dataset) => dataset.prepare)];
  if (fit.loss !== "chi2" && preparations.some(({ noise }) => typeof noise === "object"))
    refuse(
      "loss",
      `the read noise and gain in prepare.noise need the loss chi2, not ${fit.loss}. Keep one of the two.`,
    );
  const obstacle = fit.errors && obstacleToRobustErrors(fit, model);
  if (obstacle) refuse("errors", `${obstacle}. Keep one of the two.`);

  profiledOf(model, fit.profile);
  removalsOf(model, fit.significance);

  const cmaes = fit.cmaes ?? {};
  const population = populationOf(freeCount, cmaes);
  if ((cmaes.mu ?? 0) >= population) refuse("cmaes.mu", `must be below the population, which is ${population}.`);
  if (population * 2 ** (runsOf(cmaes) - 1) > LARGEST_POPULATION)
    refuse("cmaes.restarts", `each doubles the population, and the last may be at most ${LARGEST_POPULATION}.`);

  if (fit.mcmc && freeCount === 0) refuse("mcmc", "there is no free parameter to sample.");
  const { walkers = Infinity, steps, max_steps } = typeof fit.mcmc === "object" ? fit.mcmc : {};
  if (walkers < 2 * freeCount + 2)
    refuse("mcmc.walkers", `${freeCount} free parameters need at least ${2 * freeCount + 2}.`);
  if (steps && max_steps) refuse("mcmc.max_steps", "steps already fixes the length; keep one of the two.");

  for (const [key, bytes] of Object.entries(workingMemory(fit, model))) {
    const need = `with ${freeCount} free parameters this needs ${Math.ceil((bytes / 2 ** 30) * 10) / 10} GiB for one spectrum`;
    if (bytes > MOST_GIB_A_SPECTRUM * 2 ** 30)
      refuse(key, `${need}; the limit is ${MOST_GIB_A_SPECTRUM} GiB. Ask for less.`);
  }
}

/** Why a fit cannot have robust errors, if it cannot. */
export function obstacleToRobustErrors(fit: FitRecipe["fit"], { parameters }: ComposedModel): string | undefined {
  if (fit.loss === "soft_l1" || fit.loss === "log_error")
    return `robust errors are for the losses chi2 and poisson, not for ${fit.loss}`;
  if (parameters.some(({ isShared }) => isShared))
    return "robust errors come from one spectrum's residuals, so they cannot be given with shared parameters";
  const asked = { profile: fit.profile, significance: fit.significance?.length, mcmc: fit.mcmc };
  const [fromCost] = Object.entries(asked).find(([, value]) => value) ?? [];
  return fromCost && `fit.${fromCost} follows the cost, so it would not allow for the noise as robust errors do`;
}
