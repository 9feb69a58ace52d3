import { expect, test } from "vitest";
import { seededRandom } from "../../../shared/numerics/random.js";
import {
  asNormalDeviate,
  centreAndScale,
  median,
  sampleOf,
  spreadRows,
  trimmedScale,
  valuesAt,
} from "../../../shared/numerics/robust.js";
import { correlationOf, pairSums, weightedMean } from "../../../shared/numerics/statistics.js";

/** scipy.stats.norm.ppf(0.75) */
const NORMAL_QUARTILE = 0.6744897501960817;

test("the median is the middle value, or the mean of the middle two, and leaves its input alone", () => {
  const values = Float64Array.of(9, 1, 4, 2);
  expect([median(values), median([5, -1, 3]), median([])]).toEqual([3, 3, NaN]);
  expect([...values]).toEqual([9, 1, 4, 2]);
});

test("the robust standard deviation is the MAD over the normal quartile, of the finite values", () => {
  const { centre, scale } = centreAndScale(Float64Array.of(1, 2, NaN, 4, 7, Infinity, 1e9));
  expect(centre).toBe(4);
  expect(scale).toBeCloseTo(3 / NORMAL_QUARTILE, 4);
  expect(Object.values(centreAndScale(Float64Array.of(NaN)))).toEqual([NaN, NaN]);
});

test("a sample takes one row from each equal stretch, and does not lock on to a map's columns", () => {
  expect([...spreadRows(3, 10)]).toEqual([0, 1, 2]);
  const rows = [...spreadRows(10_000, 1000)];
  expect(rows.map((row) => Math.floor(row / 10))).toEqual([...rows.keys()]);
  for (let column = 0; column < 10; column++)
    expect(Math.abs(rows.filter((row) => row % 10 === column).length - 100)).toBeLessThan(5);
});

test("the median of a sampled ramp is within one stretch of the whole ramp's", () => {
  const ramp = Float64Array.from({ length: 2001 }, (_, row) => row);
  expect(sampleOf(ramp, 100)).toHaveLength(100);
  const { centre, scale } = centreAndScale(ramp, 100);
  expect(Math.abs(centre - 1000)).toBeLessThan(20);
  expect(Math.abs(scale * NORMAL_QUARTILE - 500)).toBeLessThan(20);
});

test("a column that is nearly all unknown is not sampled", () => {
  const sparse = Float64Array.from({ length: 2000 }, (_, row) => (row % 400 === 7 ? row : NaN));
  expect([...sampleOf(sparse, 100)]).toEqual([7, 407, 807, 1207, 1607]);
});

test("row −1 has no value", () => {
  expect([...valuesAt([5, 6, 7], [2, -1, 0])]).toEqual([7, NaN, 5]);
});

test("the trimmed scale leaves out what lies beyond 3.5 robust standard deviations", () => {
  // The median size is 1, so the limit is 5.19.
  expect(trimmedScale([1, -1, 1, -1, 5.1, -5.3])).toBeCloseTo(Math.sqrt((4 + 5.1 ** 2) / 5), 12);
  const random = seededRandom(1);
  const deviations = Array.from({ length: 10_000 }, (_, i) => (i % 20 === 0 ? 1000 : 2 * random.normal()));
  expect(Math.abs(trimmedScale(deviations) / 2 - 1)).toBeLessThan(0.025);
});

// scipy.stats.norm.isf(scipy.stats.t.sf(t, freedom))
test.each([
  { t: 3, freedom: 30, deviate: 2.782754 },
  { t: 5, freedom: 30, deviate: 4.230698 },
  { t: -8, freedom: 96, deviate: 6.985368 },
  { t: 20, freedom: 96, deviate: 12.527759 },
])("Student's $t with $freedom degrees of freedom is as rare as $deviate, within 1%", ({ t, freedom, deviate }) => {
  expect(Math.abs(asNormalDeviate(t, freedom) / deviate - 1)).toBeLessThan(0.01);
});

test("the weighted mean has weights 1/error², and leaves out rows that are excluded or have no error", () => {
  const mean = weightedMean(Float64Array.of(10, 20, 99, 99), Float64Array.of(1, 2, NaN, 1), Uint8Array.of(1, 1, 1, 0));
  expect(mean.weighted_mean).toBeCloseTo(12, 12);
  // Two rows: τ² = (10² − 1 − 4)/2, and the weights are 0.8 and 0.2.
  expect(mean.weighted_mean_err).toBeCloseTo(Math.sqrt(0.8 + 47.5 * (0.8 ** 2 + 0.2 ** 2)), 12);
});

test("the weighted mean's error is the rows' own if they agree, and sd/√n if they do not", () => {
  const errorOf = (values: number[], errors: number[]) =>
    weightedMean(Float64Array.from(values), Float64Array.from(errors), new Uint8Array(values.length).fill(1))
      .weighted_mean_err;
  expect(errorOf([7], [0.3])).toBe(0.3);
  expect(errorOf([10, 11], [1, 2])).toBeCloseTo(Math.sqrt(0.8), 12);
  expect(errorOf([1e9 + 1, 1e9 + 2, 1e9 + 3], [1e-3, 1e-3, 1e-3])).toBeCloseTo(1 / Math.sqrt(3), 9);
});

test.each([0, 1, 30])("with unequal errors and a true scatter of %d, 95%% intervals of the mean hold", (scatter) => {
  const random = seededRandom(scatter);
  let held = 0;
  for (let trial = 0; trial < 1000; trial++) {
    const errors = Float64Array.from({ length: 100 }, () => random.uniform(0.5, 3));
    const values = errors.map((error) => Math.hypot(error, scatter) * random.normal());
    const mean = weightedMean(values, errors, new Uint8Array(100).fill(1));
    if (Math.abs(Number(mean.weighted_mean)) < 1.96 * Number(mean.weighted_mean_err)) held++;
  }
  expect(held).toBeGreaterThan(925);
  expect(held).toBeLessThan(980);
});

test("Pearson's correlation holds far from zero, and is null for a constant", () => {
  const first = Float64Array.of(NaN, 1, 2, 3, 4).map((value) => value + 1e12);
  expect(correlationOf(pairSums(first, Float64Array.of(9, 1, 3, 2, 4)))).toBeCloseTo(0.8, 12);
  expect(correlationOf(pairSums(first, new Float64Array(5)))).toBeNull();
});
