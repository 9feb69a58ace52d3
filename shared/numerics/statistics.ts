import type { Statistics, WeightedMean } from "../protocol/run.js";
import { quantiles } from "./quantiles.js";

export const PROBABILITIES = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99];
export const MEDIAN_AT = PROBABILITIES.indexOf(0.5);

/** Of at least one value. */
export interface Moments {
  count: number;
  mean: number;
  sd: number;
  min: number;
  max: number;
}

/** Exact statistics of the finite values of a column, in the rows where `included` is not 0. `scratch` is overwritten. */
export function describeColumn(column: Float64Array, included?: Uint8Array, scratch?: Float64Array): Statistics {
  const values = finiteValues(column, included, scratch);
  if (values.length === 0) return noStatistics();
  // Sums come first: they need the rows in their own order to round the same way every time.
  const sums = moments(values);
  const levels = quantiles(values, PROBABILITIES);
  return statisticsOf(sums, levels, medianDistance(values, levels[MEDIAN_AT]));
}

export function noStatistics(): Statistics {
  const unknown = Object.fromEntries(PROBABILITIES.map((probability) => [probability, null]));
  return { count: 0, mean: null, sd: null, min: null, max: null, median: null, mad: null, quantiles: unknown };
}

/** `levels` are the quantiles at `PROBABILITIES`. */
export function statisticsOf({ count, mean, sd, min, max }: Moments, levels: number[], mad: number): Statistics {
  return {
    count,
    mean,
    sd: count > 1 ? sd : null,
    min,
    max,
    median: levels[MEDIAN_AT],
    mad,
    quantiles: Object.fromEntries(PROBABILITIES.map((probability, index) => [probability, levels[index]])),
  };
}

export function finiteValues(
  column: Float64Array,
  included?: Uint8Array,
  values: Float64Array = new Float64Array(column.length),
): Float64Array {
  let count = 0;
  // Adding 0 turns -0 into 0, whose order among equals would depend on the pivots.
  for (let row = 0; row < column.length; row++) {
    if (Number.isFinite(column[row]) && (!included || included[row])) values[count++] = column[row] + 0;
  }
  return values.subarray(0, count);
}

/** The corrected two-pass algorithm: the second pass also measures the rounding error of the first one's mean. */
export function moments(values: Float64Array): Moments {
  const count = values.length;
  let sum = 0;
  let min = Infinity;
  let max = -Infinity;
  for (let row = 0; row < count; row++) {
    sum += values[row];
    if (values[row] < min) min = values[row];
    if (values[row] > max) max = values[row];
  }
  if (min === max) return { count, mean: min, sd: 0, min, max };
  const roughMean = sum / count;
  let drift = 0;
  let squares = 0;
  for (let row = 0; row < count; row++) {
    const deviation = values[row] - roughMean;
    drift += deviation;
    squares += deviation * deviation;
  }
  const variance = Math.max(0, squares - (drift * drift) / count) / (count - 1);
  return { count, mean: roughMean + drift / count, sd: Math.sqrt(variance), min, max };
}

/** By the formula of Chan, Golub and LeVeque (1979). */
export function mergeMoments(first: Moments, second: Moments): Moments {
  const count = first.count + second.count;
  const step = second.mean - first.mean;
  const squares =
    (first.count - 1) * first.sd ** 2 +
    (second.count - 1) * second.sd ** 2 +
    step ** 2 * first.count * (second.count / count);
  return {
    count,
    mean: first.mean + step * (second.count / count),
    sd: Math.sqrt(squares / (count - 1)),
    min: Math.min(first.min, second.min),
    max: Math.max(first.max, second.max),
  };
}

/** Overwrites `values`. */
export function medianDistance(values: Float64Array, centre: number): number {
  for (let row = 0; row < values.length; row++) values[row] = Math.abs(values[row] - centre);
  return quantiles(values, [0.5])[0];
}

/** Sums over at least one row, with the weights (`unit`/error)². The weighted mean is `origin` + `offset`. */
export type WeightedSums = Record<
  "count" | "unit" | "origin" | "offset" | "weights" | "squaredWeights" | "weightPairs" | "chi2",
  number
>;

export function weightedMean(values: Float64Array, errors: Float64Array, included: Uint8Array): WeightedMean {
  return weightedMeanOf(weightedSums(values, errors, included));
}

export function weightedSums(
  values: Float64Array,
  errors: Float64Array,
  included: Uint8Array,
): WeightedSums | undefined {
  let count = 0;
  let weights = 0;
  let squaredWeights = 0;
  let weightPairs = 0;
  let offset = 0;
  let chi2 = 0;
  // Values and errors are measured by the first row's, so that no sum cancels or overflows.
  let origin = NaN;
  let unit = NaN;
  for (let row = 0; row < values.length; row++) {
    if (!included[row] || !(errors[row] > 0) || !Number.isFinite(errors[row] + values[row])) continue;
    if (count === 0) {
      origin = values[row];
      unit = errors[row];
    }
    const weight = (unit * unit) / (errors[row] * errors[row]);
    if (!Number.isFinite(weight)) continue;
    // West's update (1979) of a weighted mean and its sum of squares.
    const deviation = values[row] - origin - offset;
    const shift = deviation * (weight / (weights + weight));
    chi2 += weights * deviation * shift;
    offset += shift;
    weightPairs += 2 * weights * weight;
    squaredWeights += weight * weight;
    weights += weight;
    count++;
  }
  return count > 0 ? { count, unit, origin, offset, weights, squaredWeights, weightPairs, chi2 } : undefined;
}

export function mergeWeightedSums(first: WeightedSums, second: WeightedSums): WeightedSums {
  // In the smaller unit, no weight grows.
  if (second.unit < first.unit) return mergeWeightedSums(second, first);
  const scale = (first.unit / second.unit) ** 2;
  const added = scale * second.weights;
  const weights = first.weights + added;
  const step = second.origin - first.origin + (second.offset - first.offset);
  return {
    ...first,
    count: first.count + second.count,
    offset: first.offset + step * (added / weights),
    weights,
    squaredWeights: first.squaredWeights + scale ** 2 * second.squaredWeights,
    weightPairs: first.weightPairs + scale ** 2 * second.weightPairs + 2 * first.weights * added,
    chi2: first.chi2 + scale * second.chi2 + step ** 2 * first.weights * (added / weights),
  };
}

/**
 * The mean weighted by w = 1/error², and its standard error if the rows' true values scatter with a variance τ²:
 * √(1/Σw + τ²·Σw²/(Σw)²). τ² is DerSimonian and Laird's estimate (1986), which is 0 if the rows agree within their errors.
 */
export function weightedMeanOf(sums: WeightedSums | undefined): WeightedMean {
  if (!sums) return { weighted_mean: null, weighted_mean_err: null };
  const { count, unit, origin, offset, weights, squaredWeights, weightPairs, chi2 } = sums;
  const excess = chi2 / (unit * unit) - (count - 1);
  const inflation = excess > 0 ? (excess * squaredWeights) / weightPairs : 0;
  return { weighted_mean: origin + offset, weighted_mean_err: unit * Math.sqrt((1 + inflation) / weights) };
}

/** Of two columns, over the rows in which both are known. Squares and products are taken about the means. */
export type PairSums = Record<"count" | "meanA" | "meanB" | "squaresA" | "squaresB" | "products", number>;

export function pairSums(first: Float64Array, second: Float64Array): PairSums {
  const origin = first.findIndex((value, row) => !Number.isNaN(value + second[row]));
  let count = 0;
  let sumA = 0;
  let sumB = 0;
  let squaresA = 0;
  let squaresB = 0;
  let products = 0;
  // Measured from one of the rows, the sums do not cancel.
  for (let row = Math.max(0, origin); row < first.length; row++) {
    const a = first[row] - first[origin];
    const b = second[row] - second[origin];
    if (Number.isNaN(a + b)) continue;
    count++;
    sumA += a;
    sumB += b;
    squaresA += a * a;
    squaresB += b * b;
    products += a * b;
  }
  squaresA -= (sumA * sumA) / count;
  squaresB -= (sumB * sumB) / count;
  products -= (sumA * sumB) / count;
  const [meanA, meanB] = [first[origin] + sumA / count, second[origin] + sumB / count];
  return { count, meanA, meanB, squaresA, squaresB, products };
}

export function mergePairSums(first: PairSums, second: PairSums): PairSums {
  if (first.count === 0 || second.count === 0) return first.count === 0 ? second : first;
  const count = first.count + second.count;
  const share = second.count / count;
  const [stepA, stepB] = [second.meanA - first.meanA, second.meanB - first.meanB];
  return {
    count,
    meanA: first.meanA + share * stepA,
    meanB: first.meanB + share * stepB,
    squaresA: first.squaresA + second.squaresA + first.count * share * stepA * stepA,
    squaresB: first.squaresB + second.squaresB + first.count * share * stepB * stepB,
    products: first.products + second.products + first.count * share * stepA * stepB,
  };
}

/** Pearson's correlation; null if either column does not vary. */
export function correlationOf({ count, squaresA, squaresB, products }: PairSums): number | null {
  return count > 2 && squaresA * squaresB > 0
    ? Math.max(-1, Math.min(1, products / Math.sqrt(squaresA * squaresB)))
    : null;
}
