import { expect, test } from "vitest";
import { NeighbourTest } from "../../../analysis/outliers/unlike-neighbours.js";
import { field, neighbourhoodOf, noisyField, rowsScoring, squareMap } from "../tables.js";

const MAP = squareMap(30);
const CENTRE = 15 * 30 + 15;

function find(values: Float64Array, errors?: Float64Array) {
  return new NeighbourTest(MAP).find(values, errors);
}

test("on a plane, the score is the offset over its error, which includes that of the mean of eight", () => {
  const values = field(30, (x, y) => 3 * x - 2 * y);
  values[CENTRE] += 5;
  // Student's t for 96 degrees of freedom, as a normal deviate.
  const t = 5 / Math.sqrt(1 + 1 / 8);
  expect(
    find(
      values,
      field(30, () => 1),
    ),
  ).toEqual([
    { row: CENTRE, usual: expect.closeTo(15, 9), score: expect.closeTo(Math.sqrt(96 * Math.log1p(t ** 2 / 96)), 9) },
  ]);
});

test.each<[string, (x: number, y: number) => number]>([
  ["a level", () => 0],
  ["a gradient", (x, y) => 2 * x - y],
  ["two phases", (x, y) => (x + y / 2 > 14 ? 50 : 0)],
  ["a smooth summit", (x, y) => 60 * Math.exp(-((x - 8) ** 2 + (y - 20) ** 2) / 30)],
])("noise on %s has no outlier but the planted ones", (_, shape) => {
  const values = noisyField(30, 1, shape);
  expect(rowsScoring(4.5, find(values))).toEqual([]);
  values[85] += 10;
  values[745] -= 10;
  expect(rowsScoring(4.5, find(values))).toEqual([85, 745]);
});

test("without errors, the scatter is taken from the rows nearby", () => {
  const scores = Array.from({ length: 30 }, (_, seed) => {
    const values = noisyField(30, seed).fill(8, CENTRE, CENTRE + 1);
    return find(values).find(({ row }) => row === CENTRE)?.score ?? 0;
  });
  // As above, with t = 8/√(9/8), the score is 6.68. One score scatters by about 0.45.
  expect(Math.abs(scores.reduce((sum, score) => sum + score) / scores.length - 6.68)).toBeLessThan(0.25);
});

test("two rows that touch are both found, and three that touch are not", () => {
  const values = noisyField(30, 2).fill(30, CENTRE, CENTRE + 2);
  expect(rowsScoring(4.5, find(values))).toEqual([CENTRE, CENTRE + 1]);
  values[CENTRE + 30] = 30;
  expect(rowsScoring(4.5, find(values))).toEqual([]);
});

test("rows without a value take no part", () => {
  const values = noisyField(30, 3)
    .fill(NaN, CENTRE - 31, CENTRE - 28)
    .fill(12, CENTRE, CENTRE + 1);
  expect(rowsScoring(4.5, find(values))).toEqual([CENTRE]);
});

test("a point off the trend of a series is found", () => {
  const time = Float64Array.from({ length: 400 }, (_, row) => row);
  const values = noisyField(20, 4).map((noise, row) => noise + row / 2 + (row === 90 ? 12 : 0));
  expect(rowsScoring(4.5, new NeighbourTest(neighbourhoodOf({ time })).find(values))).toEqual([90]);
});

test("among very many rows, the screen rises from 3.6 to 4.1 standard deviations", () => {
  const values = field(30, () => 0);
  for (const [row, excess] of [
    [100, 3.5],
    [400, 3.7],
    [700, 4.2],
  ])
    values[row] = excess * Math.sqrt(9 / 8);
  const among = (manyRows: number) =>
    rowsScoring(
      0,
      new NeighbourTest(MAP, manyRows).find(
        values,
        field(30, () => 1),
      ),
    );
  expect(among(900)).toEqual([400, 700]);
  expect(among(899)).toEqual([700]);
});

test("a column's findings do not depend on the column tested before it", () => {
  const values = noisyField(30, 5)
    .fill(NaN, 0, 100)
    .fill(12, CENTRE, CENTRE + 1);
  const reused = new NeighbourTest(MAP);
  reused.find(noisyField(30, 6, (x, y) => 100 * ((x + y) % 2)));
  expect(rowsScoring(4.5, find(values))).toEqual([CENTRE]);
  expect(reused.find(values)).toEqual(find(values));
});
