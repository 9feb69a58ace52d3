// Goodman and Weare, "Ensemble samplers with affine invariance" (2010). Each half of the walkers moves by the other.
import { triangle } from "../kernels/kernel.js";
import { factor, solveUpper } from "../shared/numerics/cholesky.js";
import { type Random, seededRandom } from "../shared/numerics/random.js";
import type { McmcSettings } from "../shared/recipe/fit-schema.js";
import { type Chain, measureMixing, newChain, record } from "./chain.js";
import type { Fit } from "./fit.js";
import { type Asking, type Trial, trialAt } from "./lock-step.js";
import { GaussianMove, StretchMove } from "./moves.js";
import { reflect } from "./search-space.js";

/** A chain has converged when what is kept of it is this many autocorrelation times long. */
export const TIMES_NEEDED = 50;
const MAX_STEPS = 30_000;
const KEPT_STEPS = 500;
const MOST_VALUES = 1 << 25;
const FIRST_CHECK = 500;
/** A walker must start within this much ln P of the fit, for each parameter, or it could be stranded. */
const FURTHEST_START = 5;
const START_ATTEMPTS = 40;

export interface Posterior {
  /** The minimum. */
  fit: Fit;
  /** Over `variance`, it is the inverse of the covariance there. */
  information: Float64Array;
  variance: number;
  logDensity(loss: number, parameters: Float64Array): number;
}

/** All that sampling needs to be taken up again. It changes only between half steps. */
export interface Ensemble {
  halfSteps: number;
  accepted: number;
  /** The step at which to stop, or to see whether to. */
  nextCheck: number;
  isOver: boolean;
  /** As one stored step of the chain; undefined until the walkers are placed. */
  places?: Float64Array;
  chain: Chain;
}

export function walkersOf(size: number, { walkers }: McmcSettings): number {
  return walkers ?? Math.max(32, 4 * size);
}

export function storedStepsOf(size: number, settings: McmcSettings): number {
  const { steps, max_steps: most = MAX_STEPS, keep = KEPT_STEPS } = settings;
  const affordable = Math.floor(MOST_VALUES / walkersOf(size, settings) / (size + 1));
  return Math.min(keep, steps ?? most, Math.max(100, affordable));
}

export function newEnsemble(size: number, settings: McmcSettings): Ensemble {
  const { steps, max_steps: most = MAX_STEPS } = settings;
  const chain = newChain(walkersOf(size, settings), size + 1, storedStepsOf(size, settings));
  const nextCheck = steps ?? Math.min(most, FIRST_CHECK);
  return { halfSteps: 0, accepted: 0, nextCheck, isOver: false, chain };
}

export function movingOf({ lower, upper }: Fit): number[] {
  return [...lower.keys()].filter((j) => lower[j] < upper[j]);
}

/** Samples until the chain has converged, or for as long as the settings say. */
export function* sample(state: Ensemble, posterior: Posterior, settings: McmcSettings, seed: number): Asking<Trial> {
  const { fit } = posterior;
  const { chain } = state;
  const { walkers, width } = chain;
  const size = width - 1;
  const moving = movingOf(fit);
  state.places ??= yield* placeWalkers(posterior, walkers, seededRandom(seed, -1));
  const { places } = state;
  const move =
    settings.move === "gaussian" ? new GaussianMove(places, width, moving) : new StretchMove(places, width, moving);
  const proposals = Array.from({ length: walkers }, (_, walker) => ({
    spectrum: fit.spectrum,
    parameters: fit.parameters.slice(),
    cost: Infinity,
    walker,
    threshold: 0,
  }));
  const halves = [proposals.slice(0, walkers >> 1), proposals.slice(walkers >> 1)];

  while (!state.isOver) {
    const random = seededRandom(seed, state.halfSteps);
    const [own, others] = [halves[state.halfSteps & 1], halves[1 - (state.halfSteps & 1)]];
    move.guideBy(others[0].walker, others.length);
    const allowed = own.filter((proposal) => {
      const { walker, parameters } = proposal;
      const bias = move.propose(walker, random, parameters);
      proposal.threshold = places[walker * width + size] + Math.log(random.uniform(0, 1)) - bias;
      for (let j = 0; j < size; j++)
        if (!(parameters[j] >= fit.lower[j] && parameters[j] <= fit.upper[j])) return false;
      return true;
    });
    yield allowed;
    for (const { walker, parameters, cost, threshold } of allowed) {
      const density = posterior.logDensity(cost, parameters);
      if (!(density > threshold)) continue;
      for (let j = 0; j < size; j++) places[walker * width + j] = parameters[j];
      places[walker * width + size] = density;
      state.accepted++;
    }
    if (++state.halfSteps % 2 === 1) continue;
    const step = state.halfSteps / 2;
    record(chain, step, places, state.accepted);
    if (step < state.nextCheck) continue;
    const most = settings.steps ?? settings.max_steps ?? MAX_STEPS;
    state.isOver = step >= most;
    if (state.isOver) return;
    const { burnIn, time } = measureMixing(chain, moving);
    const needed = burnIn + TIMES_NEEDED * time;
    state.isOver = chain.length >= needed;
    state.nextCheck = Math.min(most, Math.ceil(1.15 * needed * chain.thinning));
  }
}

/** Draws from the Gaussian that the standard errors describe, and nearer for a walker that lands badly. */
function* placeWalkers(posterior: Posterior, walkers: number, random: Random): Asking<Trial, Float64Array> {
  const { fit, information, variance } = posterior;
  const size = fit.lower.length;
  const precision = information.slice(0, triangle(size)).map((entry) => entry / variance);
  const isUsable = precision.every(Number.isFinite);
  if (!isUsable) precision.fill(0);
  // What the data leave open is held to its bounds, or to its own size.
  for (let j = 0; j < size; j++) {
    const own = precision[triangle(j) + j];
    const extent = Math.min(
      fit.upper[j] - fit.lower[j] || 1,
      Math.abs(fit.parameters[j]) + (own > 0 ? 10 / Math.sqrt(own) : 1),
    );
    precision[triangle(j) + j] += 1e-10 * own + 1 / extent ** 2;
  }
  factor(precision, size);

  const centre = trialAt(fit.spectrum, fit.parameters);
  yield [centre];
  const lowest = posterior.logDensity(centre.cost, centre.parameters) - FURTHEST_START * (size + 1);
  const trials = Array.from({ length: walkers }, () => trialAt(fit.spectrum, fit.parameters));
  for (let attempt = 0, open = trials; open.length > 0 && attempt < START_ATTEMPTS; attempt++) {
    for (const { parameters } of open) {
      const offsets = fit.lower.map(() => random.normal() * 0.6 ** attempt);
      solveUpper(precision, size, offsets);
      for (let j = 0; j < size; j++)
        parameters[j] = reflect(fit.parameters[j] + offsets[j], fit.lower[j], fit.upper[j]);
    }
    yield open;
    open = open.filter(({ cost, parameters }) => !(posterior.logDensity(cost, parameters) > lowest));
  }
  return Float64Array.from(
    trials.flatMap(({ cost, parameters }) => [...parameters.subarray(0, size), posterior.logDensity(cost, parameters)]),
  );
}
