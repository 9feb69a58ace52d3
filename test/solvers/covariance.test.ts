import { expect, test } from "vitest";
import { Covariance, NOT_DETERMINED, ON_BOUND } from "../../solvers/covariance.js";
import { Fit } from "../../solvers/fit.js";

/** The variance of Σ gradient·parameter, for a Jacobian with these columns. */
function varianceFor(columns: number[][], onBound: number[] = []): (gradient: Record<number, number>) => number {
  const size = columns.length;
  const fit = new Fit({ parameterCount: size, freeCount: size });
  const dot = (a: number[], b: number[]): number => a.reduce((sum, value, i) => sum + value * b[i], 0);
  fit.normal.set(columns.flatMap((a, i) => columns.slice(0, i + 1).map((b) => dot(a, b))));
  fit.lower.fill(-1);
  fit.upper.fill(1);
  for (const j of onBound) fit.parameters[j] = j % 2 ? 1 : -1;
  const covariance = new Covariance(size);
  covariance.prepare(fit);
  return (gradient) =>
    covariance.variance(Int32Array.from(Object.keys(gradient), Number), Float64Array.from(Object.values(gradient)), 0);
}

const ONES = [1, 1, 1, 1, 1];
const X = [0, 1, 2, 3, 4];

test("a line has the variance 1/n + (x − mean)²/Σ(x − mean)² at x", () => {
  const variance = varianceFor([ONES, X]);
  expect(variance({ 1: 1 })).toBeCloseTo(1 / 10, 14);
  for (const x of [0, 2, 7]) expect(variance({ 0: 1, 1: x })).toBeCloseTo(1 / 5 + (x - 2) ** 2 / 10, 13);
});

test.each([1, 2, 3, 4, 5, 8, 11])("a chain of %d, in any units, has the covariance of a Brownian bridge", (size) => {
  // JᵀJ is the second difference. With i ≤ j counted from 1, its inverse is i·(n + 1 − j)/(n + 1).
  const unit = (j: number): number => 10 ** (7 * j - 30);
  const columns = Array.from({ length: size }, (_, j) =>
    Array.from({ length: size + 1 }, (_, i) => unit(j) * (Number(i === j) - Number(i === j + 1))),
  );
  const variance = varianceFor(columns);
  const exact = (i: number, j: number): number => ((i + 1) * (size - j)) / (size + 1);
  for (let j = 0; j < size; j++) {
    expect(variance({ [j]: unit(j) })).toBeCloseTo(exact(j, j), 12);
    for (let i = 0; i < j; i++)
      expect(variance({ [i]: unit(i), [j]: -unit(j) })).toBeCloseTo(exact(i, i) + exact(j, j) - 2 * exact(i, j), 12);
  }
});

test("a parameter on either bound is held, and the other has its variance given that", () => {
  const [lower, upper] = [varianceFor([ONES, X], [0]), varianceFor([ONES, X], [1])];
  expect([lower({ 0: 1 }), upper({ 1: 1 })]).toEqual([ON_BOUND, ON_BOUND]);
  expect(lower({ 1: 1 })).toBeCloseTo(1 / 30, 14);
  expect(upper({ 0: 1, 1: 9 })).toBeCloseTo(1 / 5, 14);
});

test("of two redundant parameters only the sum is determined, and the third keeps its variance", () => {
  const variance = varianceFor([X, X.map((x) => 3 * x), ONES]);
  for (const gradient of [{ 0: 1 }, { 1: 1 }, { 0: 1, 1: 3.001 }] as Record<number, number>[])
    expect(variance(gradient)).toBe(NOT_DETERMINED);
  expect(variance({ 0: 1, 1: 3 })).toBeCloseTo(1 / 10, 13);
  expect(variance({ 2: 1 })).toBeCloseTo(0.6, 13);
});

test("a parameter with no effect is not determined, nor is what depends on it", () => {
  const variance = varianceFor([ONES, [0, 0, 0, 0, 0], X]);
  expect([variance({ 1: 1 }), variance({ 0: 1, 1: 1e-9 })]).toEqual([NOT_DETERMINED, NOT_DETERMINED]);
  expect(variance({ 1: 0, 2: 1 })).toBeCloseTo(1 / 10, 14);
});

test("a line far from the origin keeps its errors until JᵀJ has lost them to rounding", () => {
  const slopeVariance = (offset: number): number => varianceFor([ONES, X.map((x) => x + offset)])({ 1: 1 });
  expect(slopeVariance(1e6)).toBeCloseTo(1 / 10, 4);
  expect(slopeVariance(1e7)).toBe(NOT_DETERMINED);
});
