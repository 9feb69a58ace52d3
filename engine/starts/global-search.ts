import { evaluate } from "../../kernels/evaluate.js";
import type { ComposedModel } from "../../models/compose.js";
import type { Parameter } from "../../models/parameter.js";
import { seededRandom } from "../../shared/numerics/random.js";
import { evolve, newRun, runsOf } from "../../solvers/cma-es.js";
import { type Fit, hasConverged, type Outcome } from "../../solvers/fit.js";
import { type Asking, costTrials, inLockStep, type Steps, type Trial, trialAt } from "../../solvers/lock-step.js";
import { signalOf } from "../../solvers/losses.js";
import { type Objective, startsOf } from "../../solvers/objective.js";
import { type Extent, SearchSpace } from "../../solvers/search-space.js";
import { type SpectrumFit, seedOf } from "../post-fit/post-fit-step.js";
import { PeakOrder } from "./peak-order.js";

const STARTS_A_ROUND = 16;
/** A random start at which the model is not finite is drawn again, this often at most. */
const DRAWS = 50;
/** Costs within about this much chi-square are equal, and then the earlier start is preferred. */
const SAME_COST = 0.02;
/** Likewise for data with no noise, as a fraction of the signal's square. */
const SAME_TO_ROUNDING = 1e-24;

function extentOf({ unstated, feature, min, max }: Parameter): Extent {
  const isStated = !unstated?.min && !unstated?.max;
  if (isStated && max - min < Infinity) return "box";
  return feature === "centre" && unstated?.min && unstated.max ? "position" : "open";
}

/**
 * Fits from the recipe's start and then from others, which CMA-ES finds or chance supplies, and keeps the best. So it
 * never ends above the local method alone.
 */
export class GlobalSearch {
  private readonly extents: Extent[];
  private readonly order: PeakOrder;

  constructor(
    model: ComposedModel,
    private readonly objective: Objective,
  ) {
    this.extents = model.parameters.slice(0, model.freeCount).map(extentOf);
    this.order = new PeakOrder(model);
  }

  /** Gives each spectrum's fit its outcome, and leaves all the attempts in its state. */
  *run(spectrumFits: readonly SpectrumFit[], checkpoint: () => void): Steps {
    const { objective } = this;
    const { multistart, cmaes = {} } = objective.settings;
    const { target = -Infinity } = cmaes;
    const spaces = this.spacesOf(spectrumFits);
    const total = multistart ?? 1 + runsOf(cmaes);
    for (let done = 0; done < total; ) {
      const count = done > 0 && multistart ? Math.min(STARTS_A_ROUND, total - done) : 1;
      const open = spectrumFits.filter(
        ({ state }) => state.attempts.length === done && !state.attempts.some(({ cost }) => cost <= target),
      );
      const starts = new Map(open.map((each) => [each, [each.fit.start]]));
      if (done > 0) {
        this.focusOnBest(open);
        const askers = open.map((each) => {
          const space = spaces[each.fit.spectrum];
          const keep = (found: Float64Array[]): void => void starts.set(each, found);
          return multistart ? scatter(each, space, count, keep) : this.evolve(each, space, keep);
        });
        yield* inLockStep(askers, (trials) => costTrials(objective.kernel, objective.spectra, trials, checkpoint));
      }
      this.polish(starts, checkpoint);
      done += count;
      yield;
    }
    this.keepBest(spectrumFits);
  }

  /** What follows then depends on the stored attempts alone, so a resumed search takes the same path. */
  private focusOnBest(spectrumFits: readonly SpectrumFit[]): void {
    const best = spectrumFits.map(({ fit, state }) =>
      attemptOf(
        fit,
        state.attempts.reduce((a, b) => (b.cost < a.cost || Number.isNaN(a.cost) ? b : a)),
      ),
    );
    this.objective.focus(best);
    this.objective.weighPriors(best);
  }

  private spacesOf(spectrumFits: readonly SpectrumFit[]): SearchSpace[] {
    const { objective } = this;
    const starts = startsOf(spectrumFits.map(({ fit }) => fit));
    const spaces: SearchSpace[] = [];
    objective.focus(starts);
    objective.soften(starts, 1);
    evaluate(objective.lossKernel, objective.spectra, "normal", starts, ({ spectrum }, results, at) => {
      const fit = spectrumFits[spectrum].fit.again();
      spaces[spectrum] = new SearchSpace(fit, results.subarray(at, at + fit.normal.length), this.extents);
    });
    objective.sharpen(starts);
    return spaces;
  }

  private *evolve(each: SpectrumFit, space: SearchSpace, keep: (starts: Float64Array[]) => void): Asking<Trial> {
    const { cmaes = {} } = this.objective.settings;
    const { state } = each;
    const restart = state.attempts.length - 1;
    if (state.run?.restart !== restart) state.run = newRun(this.extents.length, restart, cmaes);
    yield* evolve(state.run, space, cmaes, seedOf(each, `cmaes ${restart}`));
    if (state.run.best) keep([state.run.best.parameters]);
  }

  /** Fits from these starts, and adds the outcomes to the attempts. */
  private polish(starts: ReadonlyMap<SpectrumFit, Float64Array[]>, checkpoint: () => void): void {
    const attempts = [...starts].flatMap(([each, own]) => own.map((start) => ({ each, fit: each.fit.from(start) })));
    this.objective.minimise(
      attempts.map(({ fit }) => fit),
      checkpoint,
    );
    if (this.objective.settings.method === "cmaes") this.passKinks(attempts, checkpoint);
    const exchanges = attempts.flatMap(({ each, fit }) => {
      const start = hasConverged(fit) && this.order.restored(each.fit.start, fit.parameters);
      const isAllowed = start && fit.lower.every((bound, j) => start[j] >= bound && start[j] <= fit.upper[j]);
      return isAllowed ? [{ each, fit, exchanged: fit.from(start) }] : [];
    });
    this.objective.minimise(
      exchanges.map(({ exchanged }) => exchanged),
      checkpoint,
    );
    for (const { each, fit, exchanged } of exchanges) {
      if (hasConverged(exchanged) && exchanged.cost <= fit.cost + this.slack(each, fit.cost)) fit.adopt(exchanged);
    }
    for (const { each, fit } of attempts) each.state.attempts.push(outcomeOf(fit));
  }

  /** Where slopes fail, the simplex takes over. It is slow, so only for an attempt that is the best so far. */
  private passKinks(attempts: readonly { each: SpectrumFit; fit: Fit }[], checkpoint: () => void): void {
    const stuck = attempts.flatMap(({ each, fit }) => {
      const isBeaten = each.state.attempts.some(({ cost }) => cost < fit.cost);
      return !isBeaten && ["stalled", "plateau", "not_finite"].includes(fit.termination) ? [fit] : [];
    });
    for (const fit of stuck) fit.start.set(fit.parameters);
    this.objective.minimise(stuck, checkpoint, this.objective.simplex);
  }

  private keepBest(spectrumFits: readonly SpectrumFit[]): void {
    const { objective } = this;
    const attempts = spectrumFits.map(attemptsOf);
    this.focusOnBest(spectrumFits);
    objective.recost(attempts.flat());
    spectrumFits.forEach((each, i) => {
      const lowest = attempts[i].reduce(
        (least, { cost }) => (Number.isNaN(cost) ? least : Math.min(cost, least)),
        Infinity,
      );
      const equals = attempts[i].filter(({ cost }) => cost <= lowest + this.slack(each, lowest));
      const best = equals.find(hasConverged) ?? equals[0] ?? attempts[i][0];
      each.fit.adopt(best);
      each.fit.iterations = best.iterations;
    });
  }

  private slack({ fit, freedom }: SpectrumFit, cost: number): number {
    const { kernel, spectra } = this.objective;
    return (SAME_COST * cost) / Math.max(1, freedom) + SAME_TO_ROUNDING * signalOf(kernel.model, spectra, fit.spectrum);
  }
}

function* scatter(
  each: SpectrumFit,
  space: SearchSpace,
  count: number,
  keep: (starts: Float64Array[]) => void,
): Asking<Trial> {
  const random = seededRandom(seedOf(each, "multistart"), each.state.attempts.length);
  const trials = Array.from({ length: count }, () => trialAt(each.fit.spectrum, each.fit.start));
  for (let draw = 0, open = trials; draw < DRAWS && open.length > 0; draw++) {
    for (const { parameters } of open) space.draw(random, parameters);
    yield open;
    open = open.filter(({ cost }) => cost === Infinity);
  }
  keep(trials.map(({ parameters }) => parameters));
}

function outcomeOf({ parameters, normal, cost, iterations, termination, culprit }: Fit): Outcome {
  return { parameters, normal, cost, iterations, termination, culprit };
}

export function attemptsOf({ fit, state }: SpectrumFit): Fit[] {
  return state.attempts.map((outcome) => attemptOf(fit, outcome));
}

function attemptOf(fit: Fit, outcome: Outcome): Fit {
  const attempt = fit.again();
  attempt.adopt(outcome);
  attempt.iterations = outcome.iterations;
  return attempt;
}
