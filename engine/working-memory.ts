// Searches, profiles and chains hold far more than a plain fit. These are estimates for one spectrum, in bytes.
import { type KernelModel, triangle } from "../kernels/kernel.js";
import type { ComposedModel } from "../models/compose.js";
import type { FitSettings } from "../shared/recipe/fit-schema.js";
import { populationOf, runsOf } from "../solvers/cma-es.js";
import { storedStepsOf, walkersOf } from "../solvers/ensemble.js";
import { profiledOf } from "./post-fit/profiles.js";

const BYTES_A_BLOCK = 256 << 20;
/** Searches and chains are stored whole when a fit is interrupted, so few are under way at once. */
const LONG_FITS_A_BLOCK = 16;
/** What the engine adds to each typed array. */
const ARRAY_BYTES = 250;
/** Attempts and chains are copied to be compared, summarised and saved. */
const COPIES = 3;
const PROFILE_ENDS = 5;

function fitBytes({ parameterCount, freeCount }: KernelModel): number {
  return 8 * (triangle(freeCount + 1) + 2 * parameterCount + 2 * freeCount) + 5 * ARRAY_BYTES;
}

/** By the key under `fit` that asks for it. */
export function workingMemory(fit: FitSettings, model: ComposedModel): Record<string, number> {
  const { method, multistart = 0, cmaes = {}, mcmc, profile } = fit;
  const { parameterCount, freeCount } = model;
  const population = method === "cmaes" ? populationOf(freeCount, cmaes) * 2 ** (runsOf(cmaes) - 1) : 0;
  const sampler = typeof mcmc === "object" ? mcmc : {};
  const places = mcmc ? walkersOf(freeCount, sampler) * storedStepsOf(freeCount, sampler) : 0;
  return {
    multistart: COPIES * multistart * fitBytes(model),
    // The last run's population may not have been collected yet.
    cmaes: 2 * population * (8 * (parameterCount + 2 * freeCount) + 3 * ARRAY_BYTES),
    mcmc: COPIES * places * 8 * (freeCount + 1),
    profile: COPIES * PROFILE_ENDS * (profile ? profiledOf(model, profile).length : 0) * fitBytes(model),
  };
}

/** The most spectra that may be under way together. */
export function spectraAtOnce(fit: FitSettings, model: ComposedModel): number {
  const bytes = Object.values(workingMemory(fit, model)).reduce((sum, part) => sum + part);
  const isLong = fit.method === "cmaes" || fit.multistart || fit.mcmc;
  return Math.max(1, Math.min(isLong ? LONG_FITS_A_BLOCK : Infinity, Math.floor(BYTES_A_BLOCK / bytes)));
}
