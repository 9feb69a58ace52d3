import { runningSums } from "../../shared/numerics/running-sums.js";

/** The run of neighbouring residuals whose sum is least likely to be noise. */
export interface Bump {
  /** The normal deviate that is as rare as the sum; negative where the data lies below the model. */
  score: number;
  first: number;
  count: number;
}

const NARROWEST = 4;
/** The chance that noise alone passes `bumpLimit`. */
const FALSE_ALARMS = 1e-3;

/**
 * Among runs of 4, 8, 16… points that overlap by three quarters. The noise has the autocovariance `lags`, and the
 * `skewness` that counts have.
 */
export function largestBump(values: Float64Array, lags: readonly number[], skewness?: Float64Array): Bump {
  const sums = runningSums(values);
  const skews = skewness && runningSums(skewness);
  let largest: Bump = { score: 0, first: 0, count: NARROWEST };
  for (let count = NARROWEST; 3 * count <= values.length; count *= 2) {
    const variance = lags.reduce((sum, value, lag) => sum + (lag > 0 ? 2 : 1) * Math.max(0, count - lag) * value, 0);
    // A window's estimate can fall below the variance of single points, which no smoothing brings about.
    const size = Math.sqrt(Math.max(variance, count * lags[0]));
    for (let first = 0; first + count <= values.length; first += count / NARROWEST) {
      let score = (sums[first + count] - sums[first]) / size;
      if (Math.abs(score) <= Math.abs(largest.score)) continue;
      if (skews && score > 0) score = withoutSkew(score, (skews[first + count] - skews[first]) / count ** 1.5);
      if (Math.abs(score) > Math.abs(largest.score)) largest = { score, first, count };
    }
  }
  return largest;
}

/** The score that noise seldom reaches anywhere among this many points, at two runs a point. */
export function bumpLimit(points: number): number {
  return Math.sqrt(2 * Math.log((2 * points) / FALSE_ALARMS));
}

/** The root of the deviance of a Poisson count with that skewness, which is close to normal far into its tail. */
function withoutSkew(score: number, skewness: number): number {
  const excess = score * skewness;
  return excess > 1e-4 ? Math.sqrt(2 * ((1 + excess) * Math.log1p(excess) - excess)) / skewness : score;
}
