import { evaluate } from "../kernels/evaluate.js";
import type { Kernel } from "../kernels/kernel.js";
import type { PackedSpectra } from "../kernels/packed-spectra.js";
import type { DescentSettings } from "./descent.js";
import { rejectPlateaus, rejectRunaways } from "./false-minima.js";
import type { Fit } from "./fit.js";
import { type Asking, costTrials, finish, inLockStep, type Trial, trialAt } from "./lock-step.js";
import { signalOf } from "./losses.js";
import { SearchSpace } from "./search-space.js";

/** The simplex ends this many tolerances of a standard error wide: costs alone cannot show much less. */
const ERROR_SLACK = 30;
const FIRST_EDGE = 0.5;

/** The simplex method within bounds, for a batch in lock step. It goes by costs alone, so kinks and steps do no harm. */
export class NelderMead {
  constructor(
    private readonly kernel: Kernel,
    private readonly settings: DescentSettings,
  ) {}

  /** `spectra` must be loaded in the kernel. `checkpoint` runs between steps, and may throw to cancel. */
  minimise(spectra: PackedSpectra, fits: readonly Fit[], checkpoint: () => void): void {
    const { kernel } = this;
    const measureSlopes = (): void =>
      evaluate(kernel, spectra, "normal", fits, ({ normal }, results, at) =>
        normal.set(results.subarray(at, at + normal.length)),
      );
    for (const fit of fits) fit.parameters.set(fit.start);
    measureSlopes();
    const descents = fits.map((fit) => this.descend(fit, spectra));
    finish(inLockStep(descents, (trials) => costTrials(kernel, spectra, trials, checkpoint)));
    measureSlopes();
    rejectPlateaus(kernel, spectra, fits, "reduction");
    rejectRunaways(kernel, spectra, fits);
  }

  /** A simplex can flatten short of the minimum, above all against a bound. So it is built anew until that gains nothing. */
  private *descend(fit: Fit, spectra: PackedSpectra): Asking<Trial> {
    const { tolerance, maxIterations } = this.settings;
    const moving = [...fit.lower.keys()].filter((j) => fit.lower[j] < fit.upper[j]);
    const freedom = Math.max(1, spectra.points(fit.spectrum) - moving.length);
    const epsilon = this.kernel.device.precision === "single" ? 2 ** -23 : Number.EPSILON;
    const rounding = epsilon * Math.sqrt(signalOf(this.kernel.model, spectra, fit.spectrum));
    const negligible = (cost: number): number =>
      cost * ((ERROR_SLACK * tolerance) ** 2 / freedom + 4 * epsilon) + 4 * rounding * (Math.sqrt(cost) + rounding);
    const edges = new SearchSpace(fit, fit.normal).steps(0).map((step) => FIRST_EDGE * step);

    let best = trialAt(fit.spectrum, fit.start);
    yield [best];
    fit.iterations = 0;
    fit.cost = NaN;
    fit.termination = "not_finite";
    if (best.cost === Infinity) return;
    fit.termination = moving.length === 0 ? "nothing_free" : "tolerance";
    for (let before = Infinity; moving.length > 0 && before - best.cost > negligible(best.cost); ) {
      before = best.cost;
      const corners = moving.map((j) => {
        const corner = trialAt(fit.spectrum, best.parameters);
        const at = best.parameters[j];
        const [above, below] = [fit.upper[j] - at, at - fit.lower[j]];
        const edge = edges[j];
        corner.parameters[j] =
          above >= Math.min(edge, below) ? Math.min(fit.upper[j], at + edge) : Math.max(fit.lower[j], at - edge);
        return corner;
      });
      yield corners;
      const simplex = [best, ...corners];
      const hasClosed = yield* crawl(fit, simplex, negligible, maxIterations * moving.length);
      [best] = simplex;
      if (hasClosed) continue;
      fit.termination = "iteration_limit";
      break;
    }
    fit.parameters.set(best.parameters);
    fit.cost = best.cost;
  }
}

/**
 * Moves a simplex until its costs agree, and returns whether they came to. Leaves it sorted. The coefficients follow
 * the dimension, after Gao and Han (2012).
 */
function* crawl(
  fit: Fit,
  simplex: Trial[],
  negligible: (cost: number) => number,
  limit: number,
): Asking<Trial, boolean> {
  const last = simplex.length - 1;
  const dimension = Math.max(2, last);
  const [expansion, contraction, shrinkage] = [1 + 2 / dimension, 0.75 - 0.5 / dimension, 1 - 1 / dimension];
  const centre = new Float64Array(fit.lower.length);
  const [reflected, other] = [trialAt(fit.spectrum, fit.start), trialAt(fit.spectrum, fit.start)];
  const place = (trial: Trial, fraction: number): Trial[] => {
    for (let j = 0; j < centre.length; j++) {
      const value = centre[j] + fraction * (centre[j] - simplex[last].parameters[j]);
      trial.parameters[j] = Math.min(fit.upper[j], Math.max(fit.lower[j], value));
    }
    return [trial];
  };

  for (; ; fit.iterations++) {
    simplex.sort((a, b) => a.cost - b.cost || 0);
    const [best, worst] = [simplex[0], simplex[last]];
    const isPoint = centre.every(
      (_, j) => Math.abs(worst.parameters[j] - best.parameters[j]) <= 1e-14 * Math.abs(best.parameters[j]),
    );
    if (worst.cost - best.cost <= negligible(best.cost) || isPoint) return true;
    if (fit.iterations >= limit) return false;
    centre.fill(0);
    for (let i = 0; i < last; i++) for (let j = 0; j < centre.length; j++) centre[j] += simplex[i].parameters[j] / last;

    yield place(reflected, 1);
    let kept: Trial | undefined = reflected;
    if (reflected.cost < best.cost) {
      yield place(other, expansion);
      if (other.cost < reflected.cost) kept = other;
    } else if (reflected.cost >= simplex[last - 1].cost) {
      yield place(other, reflected.cost < worst.cost ? contraction : -contraction);
      kept = other.cost <= reflected.cost && other.cost < worst.cost ? other : undefined;
    }
    if (kept) {
      worst.parameters.set(kept.parameters);
      worst.cost = kept.cost;
      continue;
    }
    const rest = simplex.slice(1);
    for (const { parameters } of rest) {
      for (let j = 0; j < centre.length; j++)
        parameters[j] = best.parameters[j] + shrinkage * (parameters[j] - best.parameters[j]);
    }
    yield rest;
  }
}
