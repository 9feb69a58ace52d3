import type { Statistics } from "../shared/run.js";
import { quantiles } from "./quantiles.js";

const PROBABILITIES = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99];

/** Exact statistics of the finite values of a column, in the rows where `included` is not 0. */
export function describeColumn(column: Float64Array, included?: Uint8Array): Statistics {
  const values = finiteValues(column, included);
  const count = values.length;
  if (count === 0) {
    const unknown = Object.fromEntries(PROBABILITIES.map((probability) => [probability, null]));
    return { count, mean: null, sd: null, min: null, max: null, median: null, mad: null, quantiles: unknown };
  }
  // Sums come first: they need the rows in their own order to round the same way every time.
  const { mean, sd, min, max } = moments(values);
  const levels = quantiles(values, PROBABILITIES);
  const median = levels[PROBABILITIES.indexOf(0.5)];
  return {
    count,
    mean,
    sd: count > 1 ? sd : null,
    min,
    max,
    median,
    mad: medianDistance(values, median),
    quantiles: Object.fromEntries(PROBABILITIES.map((probability, index) => [probability, levels[index]])),
  };
}

function finiteValues(column: Float64Array, included: Uint8Array | undefined): Float64Array {
  const values = new Float64Array(column.length);
  let count = 0;
  // Adding 0 turns -0 into 0, whose order among equals would depend on the pivots.
  for (let row = 0; row < column.length; row++) {
    if (Number.isFinite(column[row]) && (!included || included[row])) values[count++] = column[row] + 0;
  }
  return values.subarray(0, count);
}

/** The corrected two-pass algorithm: the second pass also measures the rounding error of the first one's mean. */
function moments(values: Float64Array): { mean: number; sd: number; min: number; max: number } {
  const count = values.length;
  let sum = 0;
  let min = Infinity;
  let max = -Infinity;
  for (let row = 0; row < count; row++) {
    sum += values[row];
    if (values[row] < min) min = values[row];
    if (values[row] > max) max = values[row];
  }
  if (min === max) return { mean: min, sd: 0, min, max };
  const roughMean = sum / count;
  let drift = 0;
  let squares = 0;
  for (let row = 0; row < count; row++) {
    const deviation = values[row] - roughMean;
    drift += deviation;
    squares += deviation * deviation;
  }
  const variance = Math.max(0, squares - (drift * drift) / count) / (count - 1);
  return { mean: roughMean + drift / count, sd: Math.sqrt(variance), min, max };
}

/** Overwrites `values`. */
function medianDistance(values: Float64Array, centre: number): number {
  for (let row = 0; row < values.length; row++) values[row] = Math.abs(values[row] - centre);
  return quantiles(values, [0.5])[0];
}
