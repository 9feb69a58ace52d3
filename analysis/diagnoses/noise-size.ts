// How large the noise is at each point. It is measured on differences of neighbouring residuals, which a smooth misfit
// hardly enters. Correlation makes them smaller by one factor everywhere, so the shape still holds.
import {
  factorAt,
  fitStretches,
  fitVarianceTrend,
  type NoiseSquares,
  overdispersion,
  type VarianceTrend,
} from "../../shared/numerics/variance-trend.js";
import type { Residuals } from "./residuals.js";

export const SECOND_DIFFERENCE = [1, -2, 1];
export const FOURTH_DIFFERENCE = [1, -4, 6, -4, 1];
/** Chi-square of 1 and of 7 degrees of freedom, each at a chance of about 1 in 50,000. */
const EVIDENCE = { trend: 18, stretches: 34 };
/** That of squared second differences of white Gaussian noise: 1 + 2·(4/9 + 1/36). */
const LEAST_OVERDISPERSION = 1.94;

export interface NoiseSize {
  /** Of the variance; over the square of a file's sigma, if it has one. */
  trend: VarianceTrend;
  /** Whether the variance clearly follows the signal in another way than the fit assumed. */
  hasOtherTrend: boolean;
  /** Factors of the variance along x, if it clearly has any beside the trend. */
  stretches?: number[];
  /** For each spectrum, the standard deviation at each point. */
  sizes: Float64Array[];
  /** The variance as the fit assumed it, up to a factor if its errors are scaled. */
  assumed: Float64Array[];
  overdispersion: number;
}

export function measureNoiseSize(spectra: readonly Residuals[], stencil = SECOND_DIFFERENCE): NoiseSize {
  const units = spectra.map(({ fit, isWeighedByCounts }) =>
    fit.sigmaFrom === "file" && !isWeighedByCounts ? fit.sigma : undefined,
  );
  const assumed = spectra.map(assumedVariance);
  const measured = spectra.map(({ noise, level, fit }, at): NoiseSquares => {
    const unit = units[at];
    return {
      squares: squaredDifferences(unit ? noise.map((value, i) => value / unit[i]) : noise, stencil),
      level: overStencil(level, stencil),
      assumed: fit.sigma && !unit ? overStencil(assumed[at], stencil) : undefined,
    };
  });
  const trend = fitVarianceTrend(measured);
  const { origin, slope, scales } = trend;
  const evened = measured.map(({ squares, level }, at) => {
    const values = new Float64Array(squares.length);
    for (let i = 0; i < values.length; i++) values[i] = squares[i] / (scales[at] * (1 + slope * (level[i] - origin)));
    return values;
  });
  const { factors, evidence } = fitStretches(evened);
  for (const values of evened) for (let i = 0; i < values.length; i++) values[i] /= factorAt(factors, i, values.length);
  const excess = Math.max(LEAST_OVERDISPERSION, overdispersion(evened));
  const hasOtherTrend = trend.evidence > EVIDENCE.trend * excess;
  const stretches = evidence > EVIDENCE.stretches * excess ? factors : undefined;

  const sizes = spectra.map(({ level, quantum }, at) => {
    const { squares, assumed: expected } = measured[at];
    const unit = units[at];
    let scale = 0;
    for (let i = 0; i < squares.length; i++) scale += squares[i] / (expected ? expected[i] : 1) / squares.length;
    const size = new Float64Array(level.length);
    for (let i = 0; i < size.length; i++) {
      const square = unit ? unit[i] ** 2 : 1;
      // The top of a sharp peak lies beyond the levels that the trend was fitted to.
      let variance = scales[at] * square * Math.max(0.01, 1 + slope * Math.max(0, level[i] - origin));
      // A trend that is not clear is kept where it is the safer guess.
      if (!hasOtherTrend) variance = Math.max(variance, scale * assumed[at][i]);
      if (stretches) variance *= factorAt(stretches, i, size.length);
      size[i] = Math.sqrt(Math.max(variance, quantum ** 2 / 12));
    }
    return size;
  });
  return { trend, hasOtherTrend, stretches, sizes, assumed, overdispersion: excess };
}

/** Scaled so that their mean is the variance of white noise. The stencil's points are `spacing` apart. */
export function squaredDifferences(values: Float64Array, stencil: readonly number[], spacing = 1): Float64Array {
  const norm = stencil.reduce((sum, weight) => sum + weight * weight, 0);
  const squares = new Float64Array(Math.max(0, values.length - spacing * (stencil.length - 1)));
  for (let i = 0; i < squares.length; i++) {
    let sum = 0;
    for (let k = 0; k < stencil.length; k++) sum += stencil[k] * values[i + spacing * k];
    squares[i] = (sum * sum) / norm;
  }
  return squares;
}

/** The means with which the variances of single points enter `squaredDifferences`. */
export function overStencil(values: Float64Array, stencil: readonly number[]): Float64Array {
  const norm = stencil.reduce((sum, weight) => sum + weight * weight, 0);
  const means = new Float64Array(values.length - stencil.length + 1);
  for (let i = 0; i < means.length; i++) {
    let sum = 0;
    for (let k = 0; k < stencil.length; k++) sum += stencil[k] * stencil[k] * values[i + k];
    means[i] = sum / norm;
  }
  return means;
}

function assumedVariance({ fit: { sigma }, level, quantum, isWeighedByCounts }: Residuals): Float64Array {
  if (isWeighedByCounts) return level.map((value) => Math.max(value, 1 / 12));
  return sigma?.map((value) => Math.max(value * value, quantum ** 2 / 12)) ?? new Float64Array(level.length).fill(1);
}
