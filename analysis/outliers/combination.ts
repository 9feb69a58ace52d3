import { quantiles } from "../quantiles.js";
import { centreAndSpread, spreadRows } from "../robust.js";
import { finiteValues } from "../statistics.js";

const MOST_SAMPLED = 2000;
const ROWS_A_COLUMN = 10;
const ROUNDS = 5;
const KEPT = 0.85;
const ROWS_A_BLOCK = 1 << 14;
/** Of the variance of a column. It keeps exact relations from magnifying rounding errors. */
const RIDGE = 1e-4;

/** A column with NaN for the rows that take no part. */
export interface SampledColumn {
  read(first: number, count: number): Float64Array;
  /** Its values in the `sampledRows`. */
  sample: Float64Array;
}

export function sampledRows(rows: number): Int32Array {
  return spreadRows(rows, MOST_SAMPLED);
}

/**
 * Each row's Mahalanobis distance under the covariance of the most central rows, found by Rousseeuw and Van Driessen's
 * concentration steps (1999). Undefined if there are too few rows to estimate it.
 */
export function robustDistances(columns: readonly SampledColumn[], rows: number): Float64Array | undefined {
  const usable = columns.flatMap(({ read, sample }) => {
    const { centre, spread } = centreAndSpread(sample);
    const isMostlyKnown = finiteValues(sample).length > sample.length / 2;
    return isMostlyKnown && spread > 1e-7 * Math.abs(centre) ? { read, centre, spread, sample } : [];
  });
  const points = Array.from(
    sampledRows(rows),
    (_, i) => new Float64Array(usable.map(({ sample, centre, spread }) => (sample[i] - centre) / spread)),
  ).filter((point) => point.every(Number.isFinite));
  if (usable.length < 2 || points.length < ROWS_A_COLUMN * usable.length) return undefined;

  let distances = Float64Array.from(points, (point) => Math.hypot(...point));
  let distanceOf = (_: Float64Array): number => NaN;
  for (let round = 0; round < ROUNDS; round++) {
    const [middle, trimmed] = quantiles(distances.slice(), [0.5, KEPT]);
    // The last round takes back all but the far rows, which undoes the shrinking.
    const limit = round < ROUNDS - 1 ? trimmed : Math.max(trimmed, 3 * middle);
    distanceOf = metricOf(points.filter((_, i) => distances[i] <= limit));
    distances = Float64Array.from(points, (point) => distanceOf(point.slice()));
  }

  const all = new Float64Array(rows);
  const point = new Float64Array(usable.length);
  for (let first = 0; first < rows; first += ROWS_A_BLOCK) {
    const block = usable.map(({ read, centre, spread }) =>
      standardised(read(first, Math.min(ROWS_A_BLOCK, rows - first)), centre, spread),
    );
    for (let row = 0; row < block[0].length; row++) {
      for (let j = 0; j < point.length; j++) point[j] = block[j][row];
      all[first + row] = distanceOf(point);
    }
  }
  return all;
}

function standardised(values: Float64Array, centre: number, spread: number): Float64Array {
  const unit = 1 / spread;
  for (let row = 0; row < values.length; row++) values[row] = (values[row] - centre) * unit;
  return values;
}

/** The distance from the points' mean, through the Cholesky factor of their covariance. It overwrites its argument. */
function metricOf(points: Float64Array[]): (point: Float64Array) => number {
  const size = points[0].length;
  const mean = points[0].map((_, j) => points.reduce((sum, point) => sum + point[j], 0) / points.length);
  const factor = new Float64Array(size * size);
  for (const point of points) {
    for (let i = 0; i < size; i++) {
      const offset = point[i] - mean[i];
      for (let j = 0; j <= i; j++) factor[i * size + j] += offset * (point[j] - mean[j]);
    }
  }
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let entry = factor[i * size + j] / points.length + (i === j ? RIDGE : 0);
      for (let k = 0; k < j; k++) entry -= factor[i * size + k] * factor[j * size + k];
      factor[i * size + j] = i === j ? 1 / Math.sqrt(entry) : entry * factor[j * size + j];
    }
  }
  return (point) => {
    let squares = 0;
    for (let i = 0, row = 0; i < size; i++, row += size) {
      let even = point[i] - mean[i];
      let odd = 0;
      let k = 0;
      for (; k + 1 < i; k += 2) {
        even -= factor[(row + k) | 0] * point[k];
        odd -= factor[(row + k + 1) | 0] * point[k + 1];
      }
      point[i] = (k < i ? even + odd - factor[row + k] * point[k] : even + odd) * factor[row + i];
      squares += point[i] * point[i];
    }
    return Math.sqrt(squares);
  };
}
