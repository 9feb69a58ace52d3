import { SUM } from "../shared/numerics/residual-sums.js";

/** How the C step ends a fit, by its number there. solvers/fit.ts explains each. */
export const TERMINATIONS = ["tolerance", "rounding", "iteration_limit", "stalled", "not_finite"] as const;

/** Why the host must look at a fit again. A fit with none of these bits is at a minimum, and its variances are right. */
export const DOUBT = {
  unconverged: 1,
  /** A parameter has no slope, and no height of zero explains that. */
  zeroColumn: 2,
  /** A parameter is on a bound, where its slope is only rounding. */
  flatBound: 4,
  illConditioned: 8,
} as const;

export interface BatchShape {
  parameterCount: number;
  freeCount: number;
  quantityCount: number;
}

/** Where each field starts in a record, and the record's `size`. */
type Fields<Name extends string> = Readonly<Record<Name | "size", number>>;

function fields<Name extends string>(lengths: Record<Name, number>): Fields<Name> {
  let size = 0;
  const starts = Object.entries<number>(lengths).map(([name, length]) => {
    size += length;
    return [name, size - length];
  });
  return { ...Object.fromEntries(starts), size };
}

/** Many fits as two arrays of records, laid out as `fit_problem` and `fit_outcome` of kernels/step/step.h. */
export class FitBatch {
  count = 0;
  /** `spectrum` numbers the loaded spectra. `priorStrength` multiplies the priors' squares. */
  readonly problem: Fields<"spectrum" | "priorStrength" | "start" | "lower" | "upper">;
  /**
   * `chi2` is Pearson's under the Poisson loss, and never includes the priors. `residualSums` are those of
   * shared/numerics/residual-sums.ts, on a scale where the loss's noise is even. `curvatures` is the diagonal of JᵀJ.
   * `values` and `variances` are the reported quantities', as `Covariance.variance` gives them.
   */
  readonly outcome: Fields<
    | "termination"
    | "doubts"
    | "iterations"
    | "cost"
    | "inflation"
    | "chi2"
    | "residualSums"
    | "parameters"
    | "curvatures"
    | "values"
    | "variances"
  >;
  problems = new Float64Array(0);
  outcomes = new Float64Array(0);

  constructor({ parameterCount, freeCount, quantityCount }: BatchShape) {
    this.problem = fields({ spectrum: 1, priorStrength: 1, start: parameterCount, lower: freeCount, upper: freeCount });
    this.outcome = fields({
      termination: 1,
      doubts: 1,
      iterations: 1,
      cost: 1,
      inflation: 1,
      chi2: 1,
      residualSums: SUM.size,
      parameters: freeCount,
      curvatures: freeCount,
      values: quantityCount,
      variances: quantityCount,
    });
  }

  /** Makes room for `count` fits, and keeps the problems that are there. */
  resize(count: number): void {
    this.count = count;
    if (this.problems.length >= count * this.problem.size) return;
    const problems = new Float64Array(2 * count * this.problem.size);
    problems.set(this.problems);
    this.problems = problems;
    this.outcomes = new Float64Array(2 * count * this.outcome.size);
  }
}

export interface SolveSettings {
  tolerance: number;
  maxIterations: number;
  metric: "columns" | "relative";
  /** Gaussian beliefs about free parameters, each one more residual. */
  priors: readonly { parameter: number; mean: number; sd: number }[];
  /** Whether `chi2` and `residualSums` are wanted. They cost one more curve. */
  measuresResiduals: boolean;
  /** False makes the native solver take the TypeScript one's steps: all in double precision, each with a fresh JᵀJ. */
  shortcuts?: boolean;
}

/** The priors as kernels/step/priors.c takes them. */
export function packedPriors({ priors }: SolveSettings): Float64Array {
  return Float64Array.from(priors.flatMap(({ parameter, mean, sd }) => [parameter, mean, sd]));
}

/** Takes whole fits to their ends where the kernel's spectra are, with the C step. */
export interface ResidentSolver {
  /** Writes the batch's outcomes, for the spectra that the kernel has loaded. `checkpoint` may throw to cancel. */
  solve(batch: FitBatch, settings: SolveSettings, checkpoint: () => void): void;
  /** The `normal` routine's results, with the priors, at the ends of these fits of the last batch, one after another. */
  normalsOf(fits: ArrayLike<number>): Float64Array;
}
