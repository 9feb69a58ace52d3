import type { Pair } from "../kernels/evaluate.js";
import { type KernelModel, triangle } from "../kernels/kernel.js";
import { copy } from "../shared/numerics/copy.js";

/** The box that the free parameters stay in. */
export interface Bounds {
  lower: Float64Array;
  upper: Float64Array;
}

/** Why a fit ended. `s` is the length of the Gauss-Newton step in standard errors. */
export type Termination =
  /** The distance left to the minimum, judged from s and how fast it falls, is within the tolerance. */
  | "tolerance"
  /** The cost reduction that is still attainable is less than the cost's roundoff. */
  | "rounding"
  /** Converged about the middle of x, but a polynomial's coefficients about zero are too coarse to give the curve. */
  | "coarse_coefficients"
  | "nothing_free"
  | "iteration_limit"
  /** No step lowers the cost, yet s is large: a kink, or a valley that runs off to infinity. */
  | "stalled"
  /** A parameter that matters elsewhere has no effect here, so the slope cannot say which way to go. */
  | "plateau"
  /** A parameter grew without limit, and with others cancelling it, until the data lost hold of it. */
  | "runaway"
  /** x is so far from zero that doubles cannot hold the model, or tell its terms apart. */
  | "unresolved"
  | "not_finite";

/** One spectrum's fit. A solver begins at `start`, stays between `lower` and `upper`, and leaves its result in the rest. */
export class Fit implements Pair, Bounds {
  spectrum = 0;
  readonly start: Float64Array;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  readonly parameters: Float64Array;
  /** The `normal` routine's result at `parameters`, or within the tolerance of them. */
  readonly normal: Float64Array;
  cost = NaN;
  iterations = 0;
  termination: Termination = "not_finite";
  /** For `plateau` and `runaway`, the parameter at fault. */
  culprit = -1;
  /** The inverse of the least pivot of JᵀJ, scaled to a unit diagonal and without held parameters. Infinite if unknown. */
  inflation = Infinity;

  constructor({ parameterCount, freeCount }: Pick<KernelModel, "parameterCount" | "freeCount">) {
    this.start = new Float64Array(parameterCount);
    this.lower = new Float64Array(freeCount);
    this.upper = new Float64Array(freeCount);
    this.parameters = new Float64Array(parameterCount);
    this.normal = new Float64Array(triangle(freeCount + 1));
  }

  /** Takes over another fit's start and bounds. */
  pose({ start, lower, upper }: Fit): void {
    copy(start, this.start);
    copy(lower, this.lower);
    copy(upper, this.upper);
  }

  /** The same problem, not yet solved. */
  again(): Fit {
    const fit = new Fit({ parameterCount: this.start.length, freeCount: this.lower.length });
    fit.spectrum = this.spectrum;
    fit.pose(this);
    fit.parameters.set(this.start);
    return fit;
  }

  /** The same problem, to be solved from `start`. */
  from(start: ArrayLike<number>): Fit {
    const fit = this.again();
    fit.start.set(start);
    fit.parameters.set(start);
    return fit;
  }

  /** Takes over another attempt's outcome. */
  adopt(other: Outcome): void {
    this.parameters.set(other.parameters);
    this.normal.set(other.normal);
    this.cost = other.cost;
    this.termination = other.termination;
    this.culprit = other.culprit;
    this.inflation = other.inflation ?? Infinity;
  }
}

export type Outcome = Pick<Fit, "parameters" | "normal" | "cost" | "iterations" | "termination" | "culprit"> &
  Partial<Pick<Fit, "inflation">>;

export function hasConverged({ termination }: Pick<Fit, "termination">): boolean {
  return (
    termination === "tolerance" ||
    termination === "rounding" ||
    termination === "nothing_free" ||
    termination === "coarse_coefficients"
  );
}
