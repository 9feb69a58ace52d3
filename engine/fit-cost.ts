import { type Node, reachable } from "../kernels/graph/node.js";
import { type ComposedModel, composeModel } from "../models/compose.js";
import type { FitSettings } from "../shared/recipe/fit-schema.js";
import type { FitRecipe } from "../shared/recipe/recipe.js";
import { populationOf, runsOf } from "../solvers/cma-es.js";
import { walkersOf } from "../solvers/ensemble.js";

/** The operations that an ordinary fit of a few peaks spends on each point. */
const ORDINARY = 20_000;
/** Guesses at what cannot be counted: the length of a loop that follows the parameters, and a call of a user's code. */
const COMPUTED_LOOP = 40;
const CODE_MODEL = 10_000;

/** Roughly how many ordinary fits one by the dearest of these recipes is worth, as a power of 4 from 1 up. */
export function relativeCost(recipes: readonly FitRecipe[]): number {
  const work = recipes.reduce((most, { model, fit }) => {
    const composed = composeModel(model);
    return Math.max(most, operationsOf(composed) * evaluationsOf(fit, composed));
  }, ORDINARY);
  return 4 ** Math.round(Math.log2(work / ORDINARY) / 2);
}

/** In one evaluation at one point. */
function operationsOf({ curve }: ComposedModel): number {
  const nodes = reachable([curve], ({ perPoint }) => !perPoint);
  const repeats = ({ loops }: Node): number => loops.reduce((times, { count }) => times * (count || COMPUTED_LOOP), 1);
  return 10 + nodes.reduce((sum, node) => sum + repeats(node) * (node.op === "external" ? CODE_MODEL : 1), 0);
}

function evaluationsOf(fit: FitSettings, { freeCount: size }: ComposedModel): number {
  const { method, loss, multistart = 1, cmaes = {}, mcmc, profile, significance = [] } = fit;
  const descent = method === "nelder-mead" ? 50 * size ** 2 : 10 * (3 + size / 4);
  const local = descent * (loss === "log_error" ? 10 : 1);
  const runs = method === "cmaes" ? runsOf(cmaes) : 0;
  const search = populationOf(size, cmaes) * (2 ** runs - 1) * (20 + 5 * size);
  const profiled = Array.isArray(profile) ? profile.length : profile ? size : 0;
  const sampler = typeof mcmc === "object" ? mcmc : {};
  const sampling = mcmc ? walkersOf(size, sampler) * (sampler.steps ?? 1000 * size) : 0;
  return local * (multistart + runs + 10 * profiled + significance.length) + search + sampling;
}
