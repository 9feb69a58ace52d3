import { expect, test } from "vitest";
import { robustDistances, sampledRows } from "../../../analysis/outliers/combination.js";
import { valuesAt } from "../../../shared/numerics/robust.js";
import { field, noisyField } from "../tables.js";

function distancesOf(columns: Float64Array[], mostSampled?: number, rowsABlock?: number) {
  const rows = columns[0].length;
  const sampled = columns.map((values) => ({
    read: (into: Float64Array, first: number) => into.set(values.subarray(first, first + into.length)),
    sample: valuesAt(values, sampledRows(rows, mostSampled)),
  }));
  return robustDistances(sampled, rows, rowsABlock);
}

/** Correlated columns, made as running sums of independent normal ones. A row's true distance is their length. */
function mixed(size: number, wrongEvery = Infinity) {
  const independent = Array.from({ length: size }, (_, j) => noisyField(40, j));
  for (let row = 5; row < 1600; row += wrongEvery) independent[size - 1][row] = 15;
  const columns = independent.map((column, j) =>
    column.map((_, row) => 10 ** j * independent.slice(0, j + 1).reduce((sum, one) => sum + one[row], 100)),
  );
  return { columns, truth: independent[0].map((_, row) => Math.hypot(...independent.map((one) => one[row]))) };
}

function largestRelativeError(distances: Float64Array | undefined, truth: Float64Array): number {
  return Math.max(...truth.map((one, row) => Math.abs((distances?.[row] ?? NaN) - one) / Math.max(1, one)));
}

test.each([2, 3, 7])("distances in %d columns are Mahalanobis's, though a tenth of the rows are wrong", (size) => {
  const { columns, truth } = mixed(size, 10);
  expect(largestRelativeError(distancesOf(columns), truth)).toBeLessThan(0.15);
});

test("a sample gives the distances of all rows, and the size of a block changes no bit", () => {
  const { columns, truth } = mixed(3);
  expect(largestRelativeError(distancesOf(columns, 800, 70), truth)).toBeLessThan(0.15);
  expect(distancesOf(columns, 800, 70)).toEqual(distancesOf(columns, 800));
});

test("a constant column is left out, and an exact relation adds nothing", () => {
  const { columns, truth } = mixed(2);
  expect(distancesOf([...columns, field(40, () => 3)])).toEqual(distancesOf(columns));
  expect(largestRelativeError(distancesOf([...columns, columns[0].map((value) => 3 * value)]), truth)).toBeLessThan(
    0.15,
  );
});

test("there are no distances with one column, or with fewer than ten rows per column", () => {
  const { columns } = mixed(2);
  expect(distancesOf(columns.slice(1))).toBeUndefined();
  expect(distancesOf(columns.map((column) => column.slice(0, 19)))).toBeUndefined();
  expect(distancesOf(columns.map((column) => column.slice(0, 20)))).toHaveLength(20);
});
