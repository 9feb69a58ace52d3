/** The covariance of noise along a spectrum. */
export interface Autocovariance {
  /** By lag from 0, under the window; beyond them it is taken as zero. */
  lags: number[];
  /** The last lag at which the noise is clearly correlated. */
  reach: number;
  /** The degrees of freedom of the variance of a long sum that is computed from it. */
  freedom: number;
}

/** A correlation counts if it is twice its standard error, kept within these limits. They were found by trial. */
const CLEAR_CORRELATION = { least: 0.08, most: 0.25 };
/** A fit is taken to have removed at most this fraction of the slow noise. */
const MOST_REMOVED = 0.5;

/** The mean of value[i]·value[i + lag] over all the series, and the number of such pairs. NaN marks a gap. */
export function lagProduct(series: readonly Float64Array[], lag: number): { mean: number; pairs: number } {
  let sum = 0;
  let pairs = 0;
  for (const values of series) {
    for (let i = lag; i < values.length; i++) {
      const product = values[i] * values[i - lag];
      if (Number.isNaN(product)) continue;
      sum += product;
      pairs++;
    }
  }
  return { mean: pairs > 0 ? sum / pairs : 0, pairs };
}

/**
 * From the residuals of fits with `fittedFraction` parameters per point. The window is flat as far as the reach, and
 * falls to zero over as many lags again (Politis, J. Nonparametr. Stat. 15 (2003) 517).
 */
export function autocovariance(
  series: readonly Float64Array[],
  fittedFraction: number,
  longestReach: number,
): Autocovariance {
  const { mean: variance, pairs: points } = lagProduct(series, 0);
  const products = [variance];
  let reach = 0;
  // Bartlett's formula: the variance of a correlation is Σρ²/n.
  for (let squares = 1; reach < longestReach; reach++) {
    products.push(lagProduct(series, reach + 1).mean);
    const correlation = products[reach + 1] / variance;
    const limit = Math.max(CLEAR_CORRELATION.least, 2 * Math.sqrt(squares / points));
    if (!(correlation > Math.min(CLEAR_CORRELATION.most, limit))) break;
    squares += 2 * correlation ** 2;
  }
  // A correlation too weak to be clear may still matter, so the first lag is always kept.
  const flat = Math.max(1, reach);
  const window = Array.from({ length: 2 * flat + 1 }, (_, lag) => Math.min(1, (2 * flat + 1 - lag) / (flat + 1)));
  const lags = window.map((weight, lag) => weight * (products[lag] ?? lagProduct(series, lag).mean));
  // Each fitted parameter takes one smooth direction out of the noise, which lowers every lag by the same amount.
  const removed = Math.min(MOST_REMOVED, fittedFraction * bothSides(window));
  const lowered = (Math.max(0, bothSides(lags)) * removed) / (1 - removed) / bothSides(window);
  return {
    lags: lags.map((value, lag) => value + window[lag] * lowered),
    reach,
    freedom: (points * (1 - removed)) / bothSides(window.map((weight) => weight * weight)),
  };
}

/** The sum over negative and positive lags. */
export function bothSides(lags: readonly number[]): number {
  return 2 * lags.reduce((sum, value) => sum + value, 0) - lags[0];
}

/** Σ·values, for the covariance matrix Σ that has these lags. */
export function timesCovariance(lags: readonly number[], values: Float64Array): Float64Array {
  const result = new Float64Array(values.length);
  for (let i = 0; i < values.length; i++) result[i] = lags[0] * values[i];
  for (let lag = 1; lag < lags.length; lag++) {
    for (let i = lag; i < values.length; i++) {
      result[i] += lags[lag] * values[i - lag];
      result[i - lag] += lags[lag] * values[i];
    }
  }
  return result;
}
