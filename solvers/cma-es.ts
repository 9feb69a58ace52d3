// Hansen, "The CMA evolution strategy: a tutorial" (2016), with a Cholesky factor for the covariance's root.
import { triangle } from "../kernels/kernel.js";
import { type Random, seededRandom } from "../shared/numerics/random.js";
import type { CmaesSettings } from "../shared/recipe/fit-schema.js";
import { addOuterProduct, GaussianShape } from "./gaussian-shape.js";
import { type Asking, type Trial, trialAt } from "./lock-step.js";
import type { SearchSpace } from "./search-space.js";

/** Each run's first steps, in turn, from narrow (0) to wide (1). */
const REACHES = [0, 1, 0.5, 1];
const RESTARTS = 3;
/** Loose, because a run has only to find the basin: a local method finishes it far sooner. */
const HISTORY_TOLERANCE = 1e-2;
const HISTORY = 10;
/** A run whose steps have shrunk or grown by this factor is over. */
const STEP_RANGE = 1e7;
/** A run gives up after this many generations in a row in which the model was nowhere finite. */
const MOST_BARREN = 40;

/** All that one run needs to be taken up again. Lengths are in units of its first steps, from the start. */
export interface Run {
  /** From 0. Each restart doubles the population. */
  restart: number;
  generation: number;
  barren: number;
  sigma: number;
  mean: Float64Array;
  covariance: Float64Array;
  sigmaPath: Float64Array;
  shapePath: Float64Array;
  /** The lowest cost of each of the last generations. */
  history: number[];
  best?: Trial;
  isOver: boolean;
}

export function newRun(size: number, restart: number, { sigma = 1 }: CmaesSettings): Run {
  const covariance = new Float64Array(triangle(size));
  for (let j = 0; j < size; j++) covariance[triangle(j) + j] = 1;
  const [mean, sigmaPath, shapePath] = [0, 1, 2].map(() => new Float64Array(size));
  return {
    restart,
    generation: 0,
    barren: 0,
    sigma,
    mean,
    covariance,
    sigmaPath,
    shapePath,
    history: [],
    isOver: false,
  };
}

export function populationOf(size: number, { popsize }: CmaesSettings): number {
  return popsize ?? 2 * (4 + Math.floor(3 * Math.log(Math.max(1, size))));
}

export function runsOf({ restarts = RESTARTS }: CmaesSettings): number {
  return 1 + restarts;
}

/** Carries a run to its end, which leaves its `best`. The run changes only between generations. */
export function* evolve(run: Run, space: SearchSpace, settings: CmaesSettings, seed: number): Asking<Trial> {
  const population = new Population(space, settings, run.restart);
  while (!run.isOver && population.draw(run, seededRandom(seed, run.generation * MOST_BARREN + run.barren))) {
    yield population.members;
    population.select(run);
  }
}

interface Member extends Trial {
  /** Standard normal deviates, and the step that the covariance makes of them. */
  deviates: Float64Array;
  step: Float64Array;
}

/** The generations of one run. It holds only constants and working space. */
class Population {
  readonly members: Member[];
  private readonly size: number;
  private readonly units: Float64Array;
  private readonly shape: GaussianShape;
  private readonly weights: number[];
  /** The effective number of parents. */
  private readonly parents: number;

  constructor(
    private readonly space: SearchSpace,
    private readonly settings: CmaesSettings,
    restart: number,
  ) {
    const { spectrum, start, lower } = space.fit;
    const size = lower.length;
    const first = populationOf(size, settings);
    this.size = size;
    this.units = space.steps(REACHES[restart % REACHES.length]);
    this.shape = new GaussianShape(size);
    this.members = Array.from({ length: first << restart }, () => ({
      spectrum,
      parameters: start.slice(),
      cost: Infinity,
      deviates: new Float64Array(size),
      step: new Float64Array(size),
    }));
    const count = (settings.mu ?? first >> 1) << restart;
    const rawWeights = Array.from({ length: count }, (_, rank) => Math.log((count + 0.5) / (rank + 1)));
    const total = rawWeights.reduce((sum, weight) => sum + weight);
    this.weights = rawWeights.map((weight) => weight / total);
    this.parents = 1 / this.weights.reduce((sum, weight) => sum + weight * weight, 0);
  }

  /** Returns false if the covariance has collapsed. */
  draw({ mean, sigma, covariance }: Run, random: Random): boolean {
    const { size, space, units, shape } = this;
    if (!shape.set(covariance)) return false;
    for (const { deviates, step, parameters } of this.members) {
      for (let j = 0; j < size; j++) deviates[j] = random.normal();
      shape.apply(deviates, step);
      for (let j = 0; j < size; j++) parameters[j] = space.valueAt(j, units[j] * (mean[j] + sigma * step[j]));
    }
    return true;
  }

  select(run: Run): void {
    // Among unphysical candidates the nearest rank first, which draws the search in.
    const distance = ({ deviates }: Member): number => deviates.reduce((sum, value) => sum + value * value, 0);
    const ranked = this.members.toSorted((a, b) => a.cost - b.cost || distance(a) - distance(b));
    const [{ cost, spectrum, parameters }] = ranked;
    if (cost === Infinity) {
      // The model may be finite only very near, or only far away: try ever nearer and ever further, by turns.
      run.barren++;
      run.sigma *= 2 ** ((run.barren % 2 === 1 ? -run.barren : run.barren) / 2);
      run.isOver = run.barren >= MOST_BARREN;
      return;
    }
    run.barren = 0;
    run.generation++;
    if (!run.best || cost < run.best.cost) run.best = { ...trialAt(spectrum, parameters), cost };
    this.adapt(run, ranked);

    const { size } = this;
    const { target = -Infinity, history_tolerance: tolerance = HISTORY_TOLERANCE } = this.settings;
    const { generations = 100 + 50 * size } = this.settings;
    if (run.history.push(cost) > HISTORY) run.history.shift();
    const recent = [...run.history, ranked[this.weights.length - 1].cost];
    const isFlat = run.history.length === HISTORY && Math.max(...recent) - Math.min(...recent) <= tolerance * cost;
    const step = run.sigma * Math.sqrt(Math.max(...run.mean.map((_, j) => run.covariance[triangle(j) + j])));
    run.isOver =
      isFlat || cost <= target || run.generation >= generations || !(step > 1 / STEP_RANGE && step < STEP_RANGE);
  }

  private adapt(run: Run, ranked: readonly Member[]): void {
    const { size, weights, parents } = this;
    const { mean, covariance, sigmaPath, shapePath } = run;
    const sigmaRate = (parents + 2) / (size + parents + 5);
    const pathRate = (4 + parents / size) / (size + 4 + (2 * parents) / size);
    const rankOneRate = 2 / ((size + 1.3) ** 2 + parents);
    const rankManyRate = Math.min(1 - rankOneRate, (2 * (parents - 1.75 + 1 / parents)) / ((size + 2) ** 2 + parents));
    const damping = 1 + sigmaRate + 2 * Math.max(0, Math.sqrt((parents - 1) / (size + 1)) - 1);
    const usualLength = Math.sqrt(size) * (1 - 1 / (4 * size) + 1 / (21 * size * size));
    const follow = (path: Float64Array, rate: number, gain: number, kind: "deviates" | "step"): void => {
      const pull = gain * Math.sqrt(rate * (2 - rate) * parents);
      for (let j = 0; j < size; j++) path[j] *= 1 - rate;
      weights.forEach((weight, rank) => {
        const vector = ranked[rank][kind];
        for (let j = 0; j < size; j++) path[j] += pull * weight * vector[j];
      });
    };

    follow(sigmaPath, sigmaRate, 1, "deviates");
    const length = Math.hypot(...sigmaPath) / usualLength;
    // While sigma is far too small the path is long for that reason alone, and must not stretch the covariance.
    const isRacing = length > (1.4 + 2 / (size + 1)) * Math.sqrt(1 - (1 - sigmaRate) ** (2 * run.generation));
    follow(shapePath, pathRate, isRacing ? 0 : 1, "step");
    const kept = 1 - rankOneRate - rankManyRate + (isRacing ? rankOneRate * pathRate * (2 - pathRate) : 0);
    for (let entry = 0; entry < covariance.length; entry++) covariance[entry] *= kept;
    addOuterProduct(covariance, shapePath, rankOneRate);
    weights.forEach((weight, rank) => {
      const { step } = ranked[rank];
      addOuterProduct(covariance, step, rankManyRate * weight);
      for (let j = 0; j < size; j++) mean[j] += run.sigma * weight * step[j];
    });
    run.sigma *= Math.exp(Math.min(1, (sigmaRate / damping) * (length - 1)));
  }
}
