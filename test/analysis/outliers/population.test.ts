import { expect, test } from "vitest";
import { farFromPopulation, withoutSpeckle } from "../../../analysis/outliers/population.js";
import { field, noisyField, rowsScoring, squareMap } from "../tables.js";

const MAP = squareMap(30);

/** A third each of 9, 10 and 11, so the median is 10 and the MAD is 1. `planted` is in robust standard deviations. */
function levels(planted: Record<number, number>): Float64Array {
  return field(30, (x, y) => (30 * y + x in planted ? 10 + 1.4826 * planted[30 * y + x] : 9 + ((x + y) % 3)));
}

test("the score is the distance from the median in robust standard deviations, on either side", () => {
  expect(farFromPopulation(levels({ 100: 4, 300: 2.9, 500: -3.5 }), MAP, {})).toEqual([
    { row: 100, usual: 10, score: expect.closeTo(4, 1) },
    { row: 500, usual: 10, score: expect.closeTo(3.5, 1) },
  ]);
});

test("a row with a large error of its own is measured by that error", () => {
  const errors = field(30, () => 0.1).fill(3 * 1.4826, 100, 101);
  expect(rowsScoring(3, farFromPopulation(levels({ 100: 8, 500: 8 }), MAP, { errors }))).toEqual([500]);
});

test("among very many rows, scores under 4 are not kept", () => {
  const values = levels({ 100: 4.3, 500: 3.7 });
  expect(rowsScoring(0, farFromPopulation(values, MAP, { manyRows: 900 }))).toEqual([100, 500]);
  expect(rowsScoring(0, farFromPopulation(values, MAP, { manyRows: 899 }))).toEqual([100]);
});

test("four rows that touch are a phase, and three are outliers", () => {
  const three = { 100: 9, 101: 9, 130: 9 };
  expect(rowsScoring(3, farFromPopulation(levels(three), MAP, {}))).toEqual([100, 101, 130]);
  expect(farFromPopulation(levels({ ...three, 131: 9 }), MAP, {})).toEqual([]);
});

test.each([9, -9])("2%% of the rows at %d are a phase wherever they lie", (offset) => {
  const scattered = (count: number) =>
    levels(Object.fromEntries(Array.from({ length: count }, (_, i) => [47 * i, offset])));
  expect(farFromPopulation(scattered(17), MAP, {})).toHaveLength(17);
  expect(farFromPopulation(scattered(18), MAP, {})).toEqual([]);
});

test("rounding in a constant column makes no outlier, and neither do fewer than eight rows", () => {
  expect(farFromPopulation(field(30, () => 5).fill(5 + 1e-9, 7, 8), MAP, {})).toEqual([]);
  expect(farFromPopulation(levels({ 3: 50 }).fill(NaN, 7), MAP, {})).toEqual([]);
});

test("in a speckled sample only the rows with few equals count", () => {
  const values = noisyField(30, 1);
  const found = Array.from({ length: 30 }, (_, i) => ({ row: 29 * i, score: 10, usual: 0 }));
  for (const { row } of found) values[row] += row === 58 ? 100 : 20;
  expect(rowsScoring(0, withoutSpeckle(found, values))).toEqual([58]);
  expect(withoutSpeckle(found.slice(0, 5), values)).toHaveLength(5);
});
