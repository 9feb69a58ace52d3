import { timesCovariance } from "../../shared/numerics/autocovariance.js";
import { factor, solveLower, solveUpper } from "../../shared/numerics/cholesky.js";
import { dot } from "../../shared/numerics/gram-schmidt.js";
import type { SampledFit } from "../../shared/protocol/diagnoses.js";

/** Keeps the matrix factorable where slopes, which are differences of curves, are nearly redundant. */
const RIDGE = 1e-10;

export interface Influence {
  column: string;
  slope: Float64Array;
  /** How far the fitted parameter moves with each point of the data: its row of (JᵀWJ)⁻¹JᵀW. */
  response: Float64Array;
}

/** For least squares with these standard deviations, or with equal weights. */
export function influencesOf(fit: SampledFit, sigma?: Float64Array): Influence[] {
  const slopes = [...fit.slopes()].filter(([, slope]) => dot(slope, slope) > 0 && slope.every(Number.isFinite));
  const weighted = slopes.map(([, slope]) =>
    sigma ? slope.map((value, i) => (sigma[i] > 0 ? value / sigma[i] ** 2 : 0)) : slope,
  );
  const matrix = Float64Array.from(
    weighted.flatMap((row, i) =>
      slopes.slice(0, i + 1).map(([, slope], j) => dot(row, slope) * (i === j ? 1 + RIDGE : 1)),
    ),
  );
  if (!factor(matrix, slopes.length)) return [];
  return slopes.map(([column, slope], j) => {
    const inverse = Float64Array.from(slopes, (_, k) => +(k === j));
    solveLower(matrix, slopes.length, inverse);
    solveUpper(matrix, slopes.length, inverse);
    const response = new Float64Array(slope.length);
    weighted.forEach((row, k) => {
      for (let i = 0; i < row.length; i++) response[i] += inverse[k] * row[i];
    });
    return { column, slope, response };
  });
}

/** The variance of a parameter under noise of these sizes and this autocovariance. */
export function varianceOf({ response }: Influence, sizes: Float64Array, lags: readonly number[]): number {
  const scaled = response.map((value, i) => value * sizes[i]);
  return dot(scaled, timesCovariance(lags, scaled));
}

/** The curve after one Gauss-Newton step of least squares with these standard deviations. */
export function afterOneStep(fit: SampledFit, residuals: Float64Array, sigma?: Float64Array): Float64Array {
  const curve = fit.model.slice();
  for (const { slope, response } of influencesOf(fit, sigma)) {
    const step = dot(response, residuals);
    for (let i = 0; i < curve.length; i++) curve[i] += step * slope[i];
  }
  return curve;
}
