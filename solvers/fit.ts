import type { Pair } from "../kernels/evaluate.js";
import { type KernelModel, triangle } from "../kernels/kernel.js";

/** The box that the free parameters stay in. */
export interface Bounds {
  lower: Float64Array;
  upper: Float64Array;
}

/** Why a fit ended. `s` is the length of the Gauss-Newton step in standard errors. */
export type Termination =
  /** The distance left to the minimum, judged from s and how fast it falls, is within the tolerance. */
  | "tolerance"
  /** What the cost could still fall by is less than its rounding error. */
  | "rounding"
  | "nothing_free"
  | "iteration_limit"
  /** No step lowers the cost, yet s is large: a kink, or a valley that runs off to infinity. */
  | "stalled"
  /** A parameter that matters elsewhere has no effect here, so the slope cannot say which way to go. */
  | "plateau"
  | "not_finite";

/** One spectrum's fit. A solver starts from `parameters` and leaves its result here. */
export class Fit implements Pair {
  spectrum = 0;
  readonly parameters: Float64Array;
  /** The `normal` routine's result at `parameters`, or within the tolerance of them. */
  readonly normal: Float64Array;
  cost = NaN;
  iterations = 0;
  termination: Termination = "not_finite";
  /** For `plateau`, the parameter at fault. */
  culprit = -1;

  constructor({ parameterCount, freeCount }: KernelModel) {
    this.parameters = new Float64Array(parameterCount);
    this.normal = new Float64Array(triangle(freeCount + 1));
  }
}

export function hasConverged({ termination }: Fit): boolean {
  return termination === "tolerance" || termination === "rounding" || termination === "nothing_free";
}
