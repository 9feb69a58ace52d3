// The Levenberg-Marquardt method in its trust-region form: J. J. Moré, "The Levenberg-Marquardt algorithm:
// implementation and theory", Lecture Notes in Mathematics 630 (1978). The ways of stopping are our own. They rest on
// s = √(attainable / (cost / freedom)), the Gauss-Newton step's length in standard errors: `attainable` = δᵀJᵀJδ is
// that step's cost reduction, and cost / freedom is the rise in cost that one standard error brings.
import type { Pair } from "../kernels/evaluate.js";
import { type KernelModel, PRECISION_LIMITS, type Precision, triangle } from "../kernels/kernel.js";
import { copy, copyOut } from "../shared/numerics/copy.js";
import type { Bounds, Fit, Termination } from "./fit.js";
import { type Step, TrustRegion } from "./trust-region.js";

export interface DescentSettings {
  /** How near the minimum each parameter must be, as a fraction of its standard error or of its value. */
  tolerance: number;
  maxIterations: number;
}

/**
 * How a step's length is measured. `columns` weighs each parameter by the greatest length that its Jacobian column has
 * had, which suits most fits. `relative` weighs it against its starting value, and so takes another way downhill.
 */
export type Metric = "columns" | "relative";

/** What all descents share, since only one is stepped at a time. */
export class Workspace {
  readonly region: TrustRegion;
  readonly box: Bounds;
  readonly tolerance: number;
  /** The rounding error of a kernel's model value, as a fraction of it. */
  readonly epsilon: number;

  constructor(
    readonly size: number,
    readonly settings: DescentSettings,
    precision: Precision,
  ) {
    this.tolerance = Math.max(settings.tolerance, PRECISION_LIMITS[precision].tolerance);
    this.epsilon = PRECISION_LIMITS[precision].epsilon;
    this.region = new TrustRegion(size);
    this.box = { lower: new Float64Array(size), upper: new Float64Array(size) };
  }
}

// The gain ratio ρ is the actual cost reduction over the predicted one. These are Moré's values (section 7).
/** A step is kept if ρ > 0.0001. */
export const ACCEPTED_GAIN = 1e-4;
/** The region shrinks if ρ < 1/4, by a factor from 0.1 to 0.5. */
export const POOR_GAIN = 0.25;
const LEAST_SHRINK_FACTOR = 0.1;
const GREATEST_SHRINK_FACTOR = 0.5;
/** The region grows to twice the step if ρ > 3/4. */
export const GOOD_GAIN = 0.75;
const GROWTH_FACTOR = 2;

// The rest are our own choices, each for the reason given. None is derived or taken from the literature.
/** The fraction of the way to a bound that a first approach may go. A height of zero would hide its peak's slopes. */
const FIRST_APPROACH = 0.9;
/** However large its value, a parameter must be within this many tolerances of a standard error. */
const ERROR_SLACK = 30;
/**
 * One fast step can hide slow convergence, so the rate is not trusted while the last step lowers the cost by a fraction
 * above the square of this many tolerances.
 */
const LAST_REDUCTION = 10;
/** Limits on the way left after a step, in units of that step, since a rate from only two steps is a crude estimate. */
const LEAST_LEFT_OVER = 0.03;
const MOST_LEFT_OVER = 10;
/** Steps still converge while each is below this fraction of the last. */
const CONTRACTING_RATE = 0.9;
/** Steps that shrink by this factor show that the linear model holds. */
const FAST_CONTRACTION = 10;
/** A last cost reduction below this fraction of the cost is taken from the linear model, which saves an evaluation. */
const PREDICTABLE_REDUCTION = 2e-9;
/** A Gauss-Newton step has −δᵀJᵀr = attainable. Within this fraction, rounding the parameters has not changed it. */
const AS_SOLVED = 1e-6;
/** A step too short to show in the cost is tried again in a region this many times wider, at most so often. */
const WIDENING_FACTOR = 10;
const MOST_WIDENINGS = 100;
/** A stall this near the minimum, in standard errors or in roundoffs of the cost, is rounding and not a fault. */
export const HARMLESS_STALL = 0.01;
const HARMLESS_ROUNDOFFS = 100;

/** A column whose squared length is below this has lost terms to underflow, and counts as zero. */
const UNDERFLOWING = 1e-280;

/** One fit's way downhill, stepped from outside: `parameters` is the point that it wants evaluated next. */
export class Descent implements Pair {
  spectrum = 0;
  readonly parameters: Float64Array;
  /** `closing` has converged, and wants only the cost after one last step. */
  state: "stepping" | "closing" | "done" = "done";
  fit!: Fit;
  /** Σ(weight·y)², which sets the size of rounding errors. */
  private signal = NaN;
  /** D, the metric's weights. */
  private readonly scale: Float64Array;
  private readonly nearedBound: Uint8Array;
  /** Another loss than chi-square curves in ways that JᵀJ leaves out. */
  private readonly isQuadratic: boolean;
  private metric: Metric = "columns";
  private freedom = 1;
  radius = 0;
  damping = 0;
  private isFullStep = false;
  private wasRejected = false;
  private predicted = 0;
  private stepLength = 0;
  private stepSlope = 0;
  /** A change in cost below this means nothing. */
  private costRoundoff = 0;
  /** The Gauss-Newton step's length in standard errors: here, and before the last step if that was a full one. */
  private distance = 0;
  private lastDistance = 0;

  constructor(
    model: KernelModel,
    private readonly workspace: Workspace,
  ) {
    this.parameters = new Float64Array(model.parameterCount);
    this.isQuadratic = model.loss === undefined;
    this.scale = new Float64Array(model.freeCount);
    this.nearedBound = new Uint8Array(model.freeCount);
  }

  begin(fit: Fit, points: number, signal: number, metric: Metric): void {
    this.fit = fit;
    this.signal = signal;
    this.metric = metric;
    this.spectrum = fit.spectrum;
    copy(fit.start, this.parameters);
    copy(fit.start, fit.parameters);
    this.state = "stepping";
    for (let j = 0; j < this.scale.length; j++) this.scale[j] = this.nearedBound[j] = 0;
    this.freedom = Math.max(1, points - this.workspace.size);
    this.damping = this.lastDistance = 0;
    this.wasRejected = false;
    fit.iterations = 0;
    fit.cost = NaN;
  }

  /** Takes the `normal` routine's result for `parameters`, accepts or rejects the step, and proposes the next. */
  advance(results: Float64Array, at: number): void {
    const { fit } = this;
    const cost = this.finiteCost(results, at);
    if (!Number.isNaN(fit.cost)) {
      fit.iterations++;
      if (this.judge(fit.cost - cost)) this.moveToTrial(results, at);
    } else if (cost === Infinity) {
      this.finish("not_finite");
      return;
    } else {
      this.moveToTrial(results, at);
      this.radius = this.metric === "columns" ? Math.sqrt(cost) : 1;
    }
    const termination = this.workspace.size === 0 ? "nothing_free" : this.propose();
    if (termination) this.finish(termination);
  }

  /** Takes the cost after the last step. */
  close(cost: number): void {
    if (cost <= this.fit.cost + this.costRoundoff) {
      copy(this.parameters, this.fit.parameters);
      this.fit.cost = cost;
    }
    this.finish("tolerance");
  }

  private finish(termination: Termination): void {
    this.fit.termination = termination;
    this.state = "done";
  }

  /** A point whose derivatives are not finite is as useless as one whose cost is not. */
  private finiteCost(results: Float64Array, at: number): number {
    const { size } = this.workspace;
    let trace = 0;
    for (let j = 0; j <= size; j++) trace += results[at + triangle(j) + j];
    return Number.isFinite(trace) ? results[at + triangle(size) + size] : Infinity;
  }

  private moveToTrial(results: Float64Array, at: number): void {
    const { fit, scale } = this;
    const { normal } = fit;
    const isRelative = this.metric === "relative";
    copyOut(results, at, normal);
    copy(this.parameters, fit.parameters);
    fit.cost = normal[normal.length - 1];
    for (let j = 0, diagonal = 0; j < scale.length; diagonal += ++j + 1) {
      if (normal[diagonal] < UNDERFLOWING) normal[diagonal] = 0;
      let weight = Math.sqrt(normal[diagonal]);
      if (isRelative) weight = fit.start[j] === 0 ? weight / Math.sqrt(fit.cost) : 1 / Math.abs(fit.start[j]);
      if (weight > scale[j]) scale[j] = weight;
    }
  }

  /** Resizes the region by how well the model predicted the cost `reduction`, and says whether to keep the step. */
  private judge(reduction: number): boolean {
    // Below its roundoff the cost cannot tell better from worse, but the gradient still can.
    const isBelowRoundoff = this.isFullStep && this.predicted <= this.costRoundoff && reduction >= -this.costRoundoff;
    const gainRatio = isBelowRoundoff ? 1 : reduction / this.predicted;
    if (gainRatio < POOR_GAIN) {
      // The minimum of the parabola through the old cost, its slope and the new cost.
      const fraction = this.stepSlope / (2 * this.stepSlope + reduction);
      this.radius =
        Math.min(this.radius, this.stepLength) *
        Math.min(GREATEST_SHRINK_FACTOR, Math.max(LEAST_SHRINK_FACTOR, fraction || 0));
    } else if (gainRatio > GOOD_GAIN) {
      this.radius = Math.max(this.radius, GROWTH_FACTOR * this.stepLength);
    }
    const isKept = gainRatio > ACCEPTED_GAIN;
    if (gainRatio < POOR_GAIN) this.wasRejected = true;
    else if (reduction > this.costRoundoff) this.wasRejected = false;
    this.lastDistance = isKept && this.isFullStep ? this.distance : 0;
    return isKept;
  }

  /** Sets the next point, or says why there is none. */
  private propose(): Termination | undefined {
    const { fit } = this;
    const { region, settings } = this.workspace;
    let step = region.gaussNewton(fit.normal, this.scale, fit.parameters, fit);
    const { attainable, fullLength } = step;
    fit.inflation = step.inflation;
    // With e the length of the residuals' rounding error, |r + e|² − |r|² ≤ 2·|r|·e + e². We allow twice the e², and
    // four units in the last place for the sum itself.
    const rounding = this.rounding();
    this.costRoundoff = 2 * rounding * (Math.sqrt(fit.cost) + rounding) + 4 * Number.EPSILON * fit.cost;
    if (!Number.isFinite(attainable)) return "stalled";
    this.distance = attainable === 0 ? 0 : Math.sqrt((attainable * this.freedom) / fit.cost);

    if (this.isWithinTolerance(step)) {
      const hitsBound = step.confine(fit.parameters, fit, this.parameters);
      this.state = "closing";
      // attainable, roundoff < 2e-9·cost and s < last s / 10: so short a step ends where the linear model says.
      const negligible = PREDICTABLE_REDUCTION * fit.cost;
      const isLinear = !hitsBound && this.isQuadratic && this.lastDistance > FAST_CONTRACTION * this.distance;
      if (isLinear && attainable < negligible && this.costRoundoff < negligible) this.close(fit.cost - attainable);
      return undefined;
    }
    // attainable ≤ roundoff and s ≥ 0.9·last s: neither the cost nor the gradient shows any more progress.
    const isContracting = this.lastDistance === 0 || this.distance < CONTRACTING_RATE * this.lastDistance;
    if (attainable <= this.costRoundoff && !isContracting) return "rounding";
    if (fit.iterations >= settings.maxIterations) return "iteration_limit";

    for (let attempt = 0; attempt < MOST_WIDENINGS; attempt++) {
      this.damping = step.shorten(this.radius, this.damping);
      const hitsBound = this.takeStep(step);
      this.isFullStep = this.damping === 0 && !hitsBound;
      this.stepLength = step.length();
      this.stepSlope = step.slope();
      // A full step's cost reduction is known, unless the step was so short that rounding the parameters changed it.
      const isAsSolved = this.isFullStep && Math.abs(attainable + this.stepSlope) < AS_SOLVED * attainable;
      this.predicted = isAsSolved ? attainable : step.predictedReduction();
      if (this.predicted > this.costRoundoff || (this.isFullStep && this.predicted > 0)) return undefined;
      if (this.damping === 0 && hitsBound && this.stepLength > 0 && this.predicted > 0) {
        // A parameter is within rounding of its bound: put it there.
        this.isFullStep = true;
        return undefined;
      }
      if (this.wasRejected || this.damping === 0) break;
      // The step is too short to show in the cost, and no longer one has failed.
      this.radius *= WIDENING_FACTOR;
      step = region.gaussNewton(fit.normal, this.scale, fit.parameters, fit);
    }
    // predicted ≤ roundoff for every step left to try. That is a minimum if s ≤ 0.01 or attainable ≤ 100·roundoff.
    const isNear = this.distance <= HARMLESS_STALL || attainable <= HARMLESS_ROUNDOFFS * this.costRoundoff;
    // But s may be small only because the standard errors are vast, so also |Dδ| ≤ |Dx| for the parameters x.
    return isNear && fullLength <= this.parametersLength() ? "rounding" : "stalled";
  }

  /** |Dx| */
  private parametersLength(): number {
    return Math.hypot(...this.scale.map((weight, j) => weight * this.fit.parameters[j]));
  }

  /** The length of the residual's error: from rounding the model, and from rounding the parameters, which are doubles. */
  private rounding(): number {
    const { normal, parameters } = this.fit;
    let squares = 0;
    for (let j = 0; j < this.workspace.size; j++) squares += normal[triangle(j) + j] * parameters[j] * parameters[j];
    const { epsilon } = this.workspace;
    return Math.sqrt(epsilon * epsilon * this.signal + Number.EPSILON * Number.EPSILON * squares);
  }

  /**
   * Whether what would be left after the Gauss-Newton step is negligible. Steps that keep shrinking at the rate
   * q = s / last s add up to f = q / (1 − q) times this one. It is negligible if f·s ≤ tolerance, or if all of these hold:
   * f·s ≤ 30·tolerance, attainable ≤ (10·tolerance)²·cost, and f·|δⱼ| ≤ tolerance·|xⱼ| for every parameter.
   */
  private isWithinTolerance({ delta }: Step): boolean {
    const { tolerance, size } = this.workspace;
    const rate = this.distance / this.lastDistance;
    const leftOver = rate < 1 ? Math.min(MOST_LEFT_OVER, Math.max(LEAST_LEFT_OVER, rate / (1 - rate))) : 1;
    if (this.distance * leftOver <= tolerance) return true;
    if (!(this.distance * leftOver <= ERROR_SLACK * tolerance)) return false;
    if (this.distance > LAST_REDUCTION * tolerance * Math.sqrt(this.freedom)) return false;
    for (let j = 0; j < size; j++) {
      if (Math.abs(delta[j]) * leftOver > tolerance * Math.abs(this.fit.parameters[j])) return false;
    }
    return true;
  }

  /** Sets the next point, and says whether a bound was in the way. */
  private takeStep(step: Step): boolean {
    const { delta } = step;
    const { size } = this.workspace;
    const { lower, upper, parameters: at } = this.fit;
    let isClear = true;
    for (let j = 0; j < size; j++) {
      const reach = at[j] + delta[j] / FIRST_APPROACH;
      if (!(reach > lower[j] && reach < upper[j]) || this.nearedBound[j] === 1) isClear = false;
      this.parameters[j] = at[j] + delta[j];
    }
    if (isClear) {
      for (let j = 0; j < size; j++) delta[j] = this.parameters[j] - at[j];
      return false;
    }
    const hitsBound = step.confine(at, this.approachableBox(), this.parameters);
    this.noteApproaches();
    return hitsBound;
  }

  private approachableBox(): Bounds {
    const { box, size } = this.workspace;
    const { lower, upper, parameters: at } = this.fit;
    for (let j = 0; j < size; j++) {
      const fraction = this.nearedBound[j] ? 0 : 1 - FIRST_APPROACH;
      box.lower[j] = lower[j] === -Infinity ? lower[j] : lower[j] + fraction * (at[j] - lower[j]);
      box.upper[j] = upper[j] === Infinity ? upper[j] : upper[j] - fraction * (upper[j] - at[j]);
    }
    return box;
  }

  private noteApproaches(): void {
    const { box, size } = this.workspace;
    for (let j = 0; j < size; j++) {
      this.nearedBound[j] = this.parameters[j] <= box.lower[j] || this.parameters[j] >= box.upper[j] ? 1 : 0;
    }
  }
}
