import type { Pair } from "../kernels/evaluate.js";
import { type KernelModel, triangle } from "../kernels/kernel.js";
import type { Bounds, Fit, Termination } from "./fit.js";
import { TrustRegion } from "./trust-region.js";

export interface DescentSettings {
  bounds: Bounds;
  /** How near the minimum each parameter must be, as a share of its standard error or of its value. */
  tolerance: number;
  maxIterations: number;
}

/** What all descents share, since only one is stepped at a time. */
export class Workspace {
  readonly region: TrustRegion;
  readonly box: Bounds;

  constructor(
    readonly size: number,
    readonly settings: DescentSettings,
  ) {
    this.region = new TrustRegion(size);
    this.box = { lower: new Float64Array(size), upper: new Float64Array(size) };
  }
}

const X = (name: string, value: number): number => Number(process.env[name] ?? value);
/** The share of the way to a bound that a first approach may go. Landing a height on zero would hide its peak's slopes. */
const FIRST_APPROACH = X("APPROACH", 0.9);
/** The first radius, in units of |r|. */
const FIRST_RADIUS = X("RADIUS", 1);
const DECAY = X("DECAY", 1);
/** However large its value, a parameter must be within this many tolerances of a standard error. */
const ERROR_SLACK = 30;
/** A stall this near the minimum, in standard errors, is rounding and not a fault. */
const HARMLESS_STALL = 0.01;

/** One fit's way downhill, stepped from outside: `parameters` is the point that it wants evaluated next. */
export class Descent implements Pair {
  spectrum = 0;
  readonly parameters: Float64Array;
  /** `closing` has converged, and wants only the cost after one last step. */
  state: "stepping" | "closing" | "done" = "done";
  fit!: Fit;
  /** D: the greatest length that each Jacobian column has had. */
  private readonly scale: Float64Array;
  private readonly nearedBound: Uint8Array;
  private signal = 0;
  private freedom = 1;
  private radius = 0;
  private damping = 0;
  private isFullStep = false;
  private wasRejected = false;
  private predicted = 0;
  private stepLength = 0;
  private stepSlope = 0;
  private noise = 0;
  /** The Gauss-Newton step's length in standard errors: here, and before the last step if that was a full one. */
  private distance = 0;
  private lastDistance = 0;

  constructor(
    model: KernelModel,
    private readonly shared: Workspace,
  ) {
    this.parameters = new Float64Array(model.parameterCount);
    this.scale = new Float64Array(model.freeCount);
    this.nearedBound = new Uint8Array(model.freeCount);
  }

  /** `signal` is Σ(weight·y)², which sets the size of rounding errors. */
  begin(fit: Fit, points: number, signal: number): void {
    this.fit = fit;
    this.spectrum = fit.spectrum;
    this.parameters.set(fit.parameters);
    this.state = "stepping";
    this.scale.fill(0);
    this.nearedBound.fill(0);
    this.signal = signal;
    this.freedom = Math.max(1, points - this.shared.size);
    this.damping = this.lastDistance = 0;
    this.wasRejected = false;
    fit.iterations = 0;
    fit.cost = NaN;
  }

  /** Takes the `normal` routine's result for `parameters`, accepts or rejects the step, and proposes the next. */
  advance(results: Float64Array, at: number): void {
    const { fit } = this;
    const cost = this.finiteCost(results, at);
    if (fit.iterations++ === 0) {
      if (cost === Infinity) {
        this.finish("not_finite");
        return;
      }
      this.moveToTrial(results, at);
      this.radius = FIRST_RADIUS * Math.sqrt(cost);
    } else if (this.judge(fit.cost - cost)) {
      this.moveToTrial(results, at);
    }
    const termination = this.shared.size === 0 ? "nothing_free" : this.propose();
    if (termination) this.finish(termination);
  }

  /** Takes the cost after the last step. */
  close(cost: number): void {
    if (cost <= this.fit.cost + this.noise) {
      this.fit.parameters.set(this.parameters);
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
    const { size } = this.shared;
    let trace = 0;
    for (let j = 0; j <= size; j++) trace += results[at + triangle(j) + j];
    return Number.isFinite(trace) ? results[at + triangle(size) + size] : Infinity;
  }

  private moveToTrial(results: Float64Array, at: number): void {
    const { normal } = this.fit;
    for (let i = 0; i < normal.length; i++) normal[i] = results[at + i];
    this.fit.parameters.set(this.parameters);
    this.fit.cost = normal[normal.length - 1];
    for (let j = 0; j < this.scale.length; j++) {
      this.scale[j] = Math.max(DECAY * this.scale[j], Math.sqrt(normal[triangle(j) + j]));
    }
  }

  /** Resizes the region by how well the model foretold the `fall` in cost, and says whether to keep the step. */
  private judge(fall: number): boolean {
    // Below the noise the cost cannot tell better from worse, but the gradient still can.
    const isBelowNoise = this.isFullStep && this.predicted <= this.noise && fall >= -this.noise;
    const agreement = isBelowNoise ? 1 : fall / this.predicted;
    if (agreement < 0.25) {
      // The minimum of the parabola through the old cost, its slope and the new cost.
      const share = this.stepSlope / (2 * this.stepSlope + fall);
      this.radius = Math.min(this.radius, this.stepLength) * Math.min(0.5, Math.max(0.1, share || 0));
    } else if (agreement > 0.75) {
      this.radius = Math.max(this.radius, 2 * this.stepLength);
    }
    const isKept = agreement > 1e-4;
    if (agreement < 0.25) this.wasRejected = true;
    else if (fall > this.noise) this.wasRejected = false;
    this.lastDistance = isKept && this.isFullStep ? this.distance : 0;
    return isKept;
  }

  private propose(): Termination | undefined {
    const { fit } = this;
    const { region, settings } = this.shared;
    const attainable = region.gaussNewton(fit.normal, this.scale, fit.parameters, settings.bounds);
    const rounding = Number.EPSILON * this.magnitude();
    this.noise = 2 * rounding * (Math.sqrt(fit.cost) + rounding) + 4 * Number.EPSILON * fit.cost;
    this.distance = Math.sqrt((attainable * this.freedom) / fit.cost) || 0;

    if (this.isWithinTolerance()) {
      region.confine(fit.parameters, settings.bounds, this.parameters);
      this.state = "closing";
      return undefined;
    }
    const isContracting = this.lastDistance === 0 || this.distance < 0.9 * this.lastDistance;
    if (attainable <= this.noise && !isContracting) return "rounding";
    if (fit.iterations > settings.maxIterations) return "iteration_limit";

    for (let attempt = 0; attempt < 100; attempt++) {
      this.damping = region.shorten(this.radius, this.damping);
      const metWall = region.confine(fit.parameters, this.approachableBox(), this.parameters);
      this.noteApproaches();
      this.isFullStep = this.damping === 0 && !metWall;
      this.predicted = region.predictedFall();
      this.stepLength = region.length();
      this.stepSlope = region.slope();
      if (this.predicted > this.noise || (this.isFullStep && this.predicted > 0)) return undefined;
      if (this.damping === 0 && metWall && this.stepLength > 0 && this.predicted > 0) {
        // A parameter is within rounding of its bound: put it there.
        this.isFullStep = true;
        return undefined;
      }
      if (this.wasRejected || this.damping === 0) break;
      // The step is too short to show in the cost, and no longer one has failed.
      this.radius *= 10;
      region.gaussNewton(fit.normal, this.scale, fit.parameters, settings.bounds);
    }
    return this.distance <= HARMLESS_STALL || attainable <= 100 * this.noise ? "rounding" : "stalled";
  }

  /** The size of the terms that the residual is a difference of. */
  private magnitude(): number {
    const { normal, parameters } = this.fit;
    let squares = this.signal;
    for (let j = 0; j < this.shared.size; j++) squares += normal[triangle(j) + j] * parameters[j] * parameters[j];
    return Math.sqrt(squares);
  }

  /** Whether what would be left after the Gauss-Newton step is negligible, if the steps keep shrinking as they have. */
  private isWithinTolerance(): boolean {
    const { region, settings, size } = this.shared;
    const { tolerance } = settings;
    const rate = this.distance / this.lastDistance;
    const leftOver = rate < 0.5 ? Math.max(0.03, rate / (1 - rate)) : 1;
    if (this.distance * leftOver <= tolerance) return true;
    if (!(this.distance * leftOver <= ERROR_SLACK * tolerance)) return false;
    for (let j = 0; j < size; j++) {
      if (Math.abs(region.step[j]) * leftOver > tolerance * Math.abs(this.fit.parameters[j])) return false;
    }
    return true;
  }

  private approachableBox(): Bounds {
    const { box, settings, size } = this.shared;
    const { lower, upper } = settings.bounds;
    const at = this.fit.parameters;
    for (let j = 0; j < size; j++) {
      const share = this.nearedBound[j] ? 0 : 1 - FIRST_APPROACH;
      box.lower[j] = lower[j] === -Infinity ? lower[j] : lower[j] + share * (at[j] - lower[j]);
      box.upper[j] = upper[j] === Infinity ? upper[j] : upper[j] - share * (upper[j] - at[j]);
    }
    return box;
  }

  private noteApproaches(): void {
    const { box, size } = this.shared;
    for (let j = 0; j < size; j++) {
      this.nearedBound[j] = this.parameters[j] <= box.lower[j] || this.parameters[j] >= box.upper[j] ? 1 : 0;
    }
  }
}
