// In A·exp(−k·x) far from zero, A must follow k along a valley too curved for any straight step. A parameter that enters
// linearly can be solved for at every trial point: G. H. Golub and V. Pereyra, SIAM J. Numer. Anal. 10 (1973).
import { solveBounded } from "../../shared/numerics/bounded-least-squares.js";
import { lengthOf, triangularise } from "../../shared/numerics/gram-schmidt.js";
import { type HostProblem, type Place, placeAt, weighted } from "./host-problem.js";

/** A solve that cancels all but this fraction of the residuals has lost digits, and is repeated, at most so often. */
const CANCELLED = 1e-4;
const MOST_SOLVES = 6;

/** Parameters in which, all together, the model is linear: none changes its own slope or another's. */
export function linearParameters(problem: HostProblem, { parameters, slopes }: Place): number[] {
  const linear: number[] = [];
  for (let j = 0; j < slopes.length; j++) {
    if (problem.lower[j] === problem.upper[j] || lengthOf(slopes[j]) === 0) continue;
    const moved = problem.curveAt(parameters.with(j, parameters[j] / 2 || 1)).slopes;
    if ([j, ...linear].every((k) => moved[k].every((value, i) => value === slopes[k][i]))) linear.push(j);
  }
  return linear;
}

/** The best step of the linear model within the bounds. A parameter that reaches one is exactly on it. */
export function stepWithin(
  { lower, upper, leastPivot }: HostProblem,
  parameters: Float64Array,
  columns: readonly Float64Array[],
  residual: Float64Array,
): { delta: Float64Array; end: Float64Array } {
  const [low, high] = [lower, upper].map((bounds) => bounds.map((bound, j) => bound - parameters[j]));
  const delta = solveBounded({ columns, residual, low, high, leastPivot });
  const end = parameters.slice();
  delta.forEach((step, j) => {
    const inside = Math.min(upper[j], Math.max(lower[j], parameters[j] + step));
    end[j] = step <= low[j] ? lower[j] : step >= high[j] ? upper[j] : inside;
  });
  return { delta, end };
}

/** `trial` with the `linear` parameters at their best. The loss is linearised at `from`, as it may not exist at `trial`. */
export function project(
  problem: HostProblem,
  from: Place,
  trial: Float64Array,
  linear: readonly number[],
): Place | undefined {
  const { factors, residuals } = from;
  let parameters = trial;
  for (let solves = 0; solves < MOST_SOLVES && linear.length > 0; solves++) {
    const { model, slopes } = problem.curveAt(parameters);
    const misfit = residuals.map((residual, i) => residual + factors[i] * (model[i] - from.model[i]));
    const length = lengthOf(misfit);
    if (!Number.isFinite(length)) return undefined;
    const short = triangularise([...linear.map((j) => weighted(slopes[j], factors)), misfit]);
    const columns = slopes.map((_, j) => short[linear.indexOf(j)] ?? new Float64Array(short.length));
    parameters = stepWithin(problem, parameters, columns, short[linear.length]).end;
    if (CANCELLED * length <= Math.sqrt(from.cost) + from.rounding) break;
  }
  return placeAt(problem, parameters);
}
