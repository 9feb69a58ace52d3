import { factor } from "../../shared/numerics/cholesky.js";
import { quantiles } from "../../shared/numerics/quantiles.js";
import { centreAndScale, spreadRows, valuesAt } from "../../shared/numerics/robust.js";
import { finiteValues } from "../../shared/numerics/statistics.js";
import { COMBINATION_TEST, LEAST_SCATTER } from "./tuning.js";

const MOST_SAMPLED = 2000;
const ROWS_A_BLOCK = 1 << 14;

/** A column with NaN for the rows that take no part. */
export interface SampledColumn {
  read(into: Float64Array, first: number): void;
  /** Its values in the `sampledRows`. */
  sample: Float64Array;
}

export function sampledRows(rows: number, most = MOST_SAMPLED): Int32Array {
  return spreadRows(rows, most);
}

/**
 * Each row's Mahalanobis distance under the covariance of the most central rows, found by Rousseeuw and Van Driessen's
 * concentration steps (1999). Undefined if there are too few rows to estimate it.
 */
export function robustDistances(
  columns: readonly SampledColumn[],
  rows: number,
  rowsABlock = ROWS_A_BLOCK,
): Float64Array | undefined {
  const usable = columns.flatMap(({ read, sample }) => {
    const { centre, scale } = centreAndScale(sample);
    const isMostlyKnown = finiteValues(sample).length > sample.length / 2;
    return isMostlyKnown && scale > LEAST_SCATTER * Math.abs(centre) ? { read, centre, scale, sample } : [];
  });
  const scaled = usable.map(({ sample, centre, scale }) => sample.map((value) => (value - centre) / scale));
  const whole = [...(scaled[0]?.keys() ?? [])].filter((row) => scaled.every((column) => Number.isFinite(column[row])));
  if (usable.length < 2 || whole.length < COMBINATION_TEST.rowsPerColumn * usable.length) return undefined;
  const points = scaled.map((column) => valuesAt(column, whole));

  const distances = new Float64Array(whole.length);
  for (const column of points) addSquares(distances, column);
  takeRoots(distances);
  let metric!: Metric;
  for (let round = 0; round < COMBINATION_TEST.rounds; round++) {
    const [middle, trimmed] = quantiles(distances.slice(), [0.5, COMBINATION_TEST.kept]);
    // The last round takes back all but the far rows, which undoes the shrinking.
    const limit =
      round < COMBINATION_TEST.rounds - 1 ? trimmed : Math.max(trimmed, COMBINATION_TEST.takenBack * middle);
    const central = [...distances.keys()].filter((row) => distances[row] <= limit);
    metric = new Metric(points.map((column) => valuesAt(column, central)));
    metric.measure(
      points.map((column) => column.slice()),
      distances,
    );
  }

  const all = new Float64Array(rows);
  const scratch = usable.map(() => new Float64Array(Math.min(rows, rowsABlock)));
  for (let first = 0; first < rows; first += rowsABlock) {
    const block = scratch.map((column) => column.subarray(0, rows - first));
    usable.forEach(({ read, centre, scale }, j) => {
      read(block[j], first);
      standardise(block[j], centre, 1 / scale);
    });
    metric.measure(block, all.subarray(first, first + rowsABlock));
  }
  return all;
}

/** The distance from some points' mean, through the Cholesky factor of their covariance. Points are given by column. */
class Metric {
  private readonly mean: number[];
  /** The lower triangle by rows, with one over each diagonal entry. */
  private readonly factored: Float64Array;

  /** Overwrites `columns`. */
  constructor(columns: Float64Array[]) {
    this.mean = columns.map((column) => column.reduce((sum, value) => sum + value, 0) / column.length);
    for (const [i, column] of columns.entries()) standardise(column, this.mean[i], 1);
    const covariance = columns.flatMap((column, i) =>
      columns.slice(0, i + 1).map((other, j) => meanProduct(column, other) + (i === j ? COMBINATION_TEST.ridge : 0)),
    );
    this.factored = Float64Array.from(covariance);
    // The ridge makes it positive definite unless the sums overflow or lose all their digits. Then no distance is known.
    if (!factor(this.factored, columns.length)) this.factored.fill(NaN);
  }

  /** Overwrites `columns`. Column by column, no step waits for the one before. */
  measure(columns: Float64Array[], distances: Float64Array): void {
    distances.fill(0);
    columns.forEach((column, i) => {
      const coefficients = this.factored.subarray((i * (i + 1)) / 2);
      for (let k = 0; k < i; k += 4) subtractFour(column, columns.slice(k, i), coefficients.subarray(k, i));
      standardise(column, this.mean[i], coefficients[i]);
      addSquares(distances, column);
    });
    takeRoots(distances);
  }
}

/** Takes the first four columns, or as many as there are, times their coefficients. */
function subtractFour(from: Float64Array, [a, b = a, c = a, d = a]: Float64Array[], coefficients: Float64Array): void {
  const [p, q = 0, r = 0, s = 0] = coefficients;
  for (let row = 0; row < from.length; row++) from[row] -= p * a[row] + q * b[row] + (r * c[row] + s * d[row]);
}

function standardise(values: Float64Array, centre: number, unit: number): void {
  for (let row = 0; row < values.length; row++) values[row] = (values[row] - centre) * unit;
}

function meanProduct(first: Float64Array, second: Float64Array): number {
  let sum = 0;
  for (let row = 0; row < first.length; row++) sum += first[row] * second[row];
  return sum / first.length;
}

function addSquares(sums: Float64Array, values: Float64Array): void {
  for (let row = 0; row < sums.length; row++) sums[row] += values[row] * values[row];
}

function takeRoots(values: Float64Array): void {
  for (let row = 0; row < values.length; row++) values[row] = Math.sqrt(values[row]);
}
