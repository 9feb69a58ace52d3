// Levenberg-Marquardt for the parameters that many fits share, by variable projection: each evaluation is a pass in
// which every fit finds its own other parameters. The state is plain data, since passes are far apart.
import { type Precision, triangle } from "../kernels/kernel.js";
import { ACCEPTED_GAIN, GOOD_GAIN, POOR_GAIN } from "./descent.js";
import type { Bounds } from "./fit.js";
import { type Step, TrustRegion } from "./trust-region.js";

/** A place that a pass has evaluated. */
export interface Evaluated {
  values: number[];
  /** The fits' reduced normal equations, summed. */
  normal: number[];
  /** The cost that one standard error adds. */
  variance: number;
}

export interface SharedStep {
  values: number[];
  radius: number;
  scale: number[];
  predicted: number;
  length: number;
}

/** Within this many standard errors, a step that cannot be taken is roundoff in the cost, and no fault. */
const NEAR = 0.1;
/** From this near, the slope is a better guide than a cost that is summed over very many fits. */
const SLOPE_TRUSTED = 3;
/** A step this short beside the values themselves is rounding. */
const ROUNDING: Record<Precision, number> = { double: 1e-11, single: 1e-6 };
/** The fraction of the way to a bound that one step may go, unless the bound is less than a standard error away. */
const APPROACH = 0.9;

export class SharedDescent {
  private readonly region: TrustRegion;

  /** `tolerance` is in standard errors. */
  constructor(
    private readonly bounds: Bounds,
    private readonly tolerance: number,
    private readonly precision: Precision,
  ) {
    this.region = new TrustRegion(bounds.lower.length);
  }

  /** Whether to move to `trial`, where the cost is lower by `reduction`, and the radius for the next step. */
  judge(base: Evaluated, step: SharedStep, trial: Evaluated, reduction: number): { isKept: boolean; radius: number } {
    if (!Number.isFinite(reduction)) return { isKept: false, radius: step.length / 4 };
    const distance = this.distance(base);
    const isNearer = distance < SLOPE_TRUSTED && reduction > -base.variance && this.distance(trial) < distance / 2;
    const gainRatio = isNearer ? 1 : reduction / step.predicted;
    const radius = gainRatio > GOOD_GAIN ? Math.max(step.radius, 2 * step.length) : step.radius;
    return { isKept: gainRatio > ACCEPTED_GAIN, radius: gainRatio < POOR_GAIN ? step.length / 4 : radius };
  }

  /** The next place to try, or how the descent ends. */
  propose(base: Evaluated, last?: Pick<SharedStep, "radius" | "scale">): SharedStep | "converged" | "stalled" {
    const { values, normal, variance } = base;
    const scale = this.columnLengths(base).map((length, j) => Math.max(length, last?.scale[j] ?? 0));
    const step = this.gaussNewton(base, scale);
    const distance = inStandardErrors(step, base);
    const rounding = ROUNDING[this.precision] * Math.hypot(...scale.map((weight, j) => weight * values[j]));
    if (distance <= this.tolerance || step.fullLength <= rounding) return "converged";
    const radius = last?.radius ?? Math.sqrt(normal[normal.length - 1]);
    const trial = new Float64Array(values.length);
    step.shorten(radius, 0);
    step.confine(Float64Array.from(values), this.approachable(base), trial);
    const [predicted, length] = [step.predictedReduction(), step.length()];
    const isIdle = !(predicted > 0) || length <= Math.max(rounding, (this.tolerance * Math.sqrt(variance)) / 10);
    if (isIdle) return this.isNear(base) ? "converged" : "stalled";
    return { values: [...trial], radius, scale, predicted, length };
  }

  isNear(place: Evaluated): boolean {
    return this.distance(place) <= NEAR;
  }

  private distance(place: Evaluated): number {
    return inStandardErrors(this.gaussNewton(place, this.columnLengths(place)), place);
  }

  private gaussNewton(place: Evaluated, scale: number[]): Step {
    const [normal, weights, at] = [place.normal, scale, place.values].map((list) => Float64Array.from(list));
    return this.region.gaussNewton(normal, weights, at, this.bounds);
  }

  private columnLengths({ values, normal }: Evaluated): number[] {
    return values.map((_, j) => Math.sqrt(normal[triangle(j) + j]));
  }

  /** A width or a height that lands on zero hides every other slope. */
  private approachable(place: Evaluated): Bounds {
    const lengths = this.columnLengths(place);
    const short = (bound: number, j: number): number => {
      const gap = place.values[j] - bound;
      const isFar = Number.isFinite(gap) && (gap * lengths[j]) ** 2 > place.variance;
      return isFar ? bound + (1 - APPROACH) * gap : bound;
    };
    return { lower: this.bounds.lower.map(short), upper: this.bounds.upper.map(short) };
  }
}

/** The Gauss-Newton step's length in standard errors. */
function inStandardErrors({ attainable }: Step, { variance }: Evaluated): number {
  return attainable === 0 ? 0 : Math.sqrt(attainable / variance);
}
