import { expect, test } from "vitest";
import { TrustRegion } from "../../solvers/trust-region.js";

// JᵀJ = [[4, 2], [2, 3]], Jᵀr = (−8, −8) and |r|² = 30. The minimum is at δ = (1, 2), and is 24 lower.
const NORMAL = [4, 2, 3, -8, -8, 30];
const SCALE = [2, 0.5];
const cost = ([a, b]: number[]): number => 30 - 16 * a - 16 * b + 4 * a * a + 4 * a * b + 3 * b * b;
const near = (values: number[]): unknown[] => values.map((value) => expect.closeTo(value, 11));

/** One step from the origin. */
function stepOf({
  normal = NORMAL,
  radius = 100,
  guess = 0,
  lower = [-Infinity, -Infinity],
  upper = [Infinity, Infinity],
}) {
  const region = new TrustRegion(2);
  const bounds = { lower: Float64Array.from(lower), upper: Float64Array.from(upper) };
  const [at, trial] = [new Float64Array(2), new Float64Array(2)];
  const step = region.gaussNewton(Float64Array.from(normal), Float64Array.from(SCALE), at, bounds);
  const damping = step.shorten(radius, guess);
  const hitsBound = step.confine(at, bounds, trial);
  const [length, slope, predicted] = [step.length(), step.slope(), step.predictedReduction()];
  return { trial: [...trial], attainable: step.attainable, damping, hitsBound, length, slope, predicted };
}

test("within a wide radius the step is Gauss-Newton's", () => {
  const { trial, attainable, predicted, slope, length, ...rest } = stepOf({});
  expect(trial).toEqual(near([1, 2]));
  expect([attainable, predicted, slope, length]).toEqual(near([24, 24, -24, Math.sqrt(5)]));
  expect(rest).toEqual({ damping: 0, hitsBound: false });
});

test.each([2, 1, 0.1, 1e-6])("a step of radius %d solves (JᵀJ + λD²)δ = −Jᵀr, from any guess of λ", (radius) => {
  for (const guess of [0, 1e-9, 1, 1e12]) {
    const { trial, damping, length, predicted } = stepOf({ radius, guess });
    const [first, second] = [4 + 4 * damping, 3 + damping / 4];
    const determinant = first * second - 4;
    expect(damping).toBeGreaterThan(0);
    expect(trial).toEqual(near([(8 * second - 16) / determinant, (8 * first - 16) / determinant]));
    expect([length, predicted]).toEqual(near([Math.hypot(2 * trial[0], trial[1] / 2), 30 - cost(trial)]));
    expect(Math.abs(length / radius - 1)).toBeLessThanOrEqual(0.15);
  }
});

test("where JᵀJ = D², Newton's method finds λ = |Dδ(0)|/Δ − 1 at once", () => {
  const { damping, length } = stepOf({ normal: [4, 0, 0.25, -6, -2, 30], radius: 0.5 });
  expect([damping, length]).toEqual(near([9, 0.5]));
});

test("a step stops exactly on a bound, and the other parameter goes to its best value given that", () => {
  const { trial, hitsBound, predicted } = stepOf({ upper: [Infinity, 1] });
  expect(trial).toEqual([expect.closeTo(1.5, 11), 1]);
  expect(hitsBound).toBe(true);
  expect(predicted).toBeCloseTo(30 - cost([1.5, 1]), 11);
});

test("the bound that is met first is held first, which may keep the step from the other", () => {
  // The full step, to (1, −2), crosses both bounds. With the second parameter at −0.5, the first is best at 0.25.
  const { trial } = stepOf({ normal: [4, 2, 3, 0, 4, 30], lower: [-9, -0.5], upper: [0.9, 9] });
  expect(trial).toEqual([expect.closeTo(0.25, 11), -0.5]);
});

test("a step can end in a corner", () => {
  expect(stepOf({ upper: [1.2, 1] }).trial).toEqual([1.2, 1]);
});

test("a parameter on a bound is held only if the gradient pushes it outwards", () => {
  const { trial, attainable } = stepOf({ upper: [0, Infinity] });
  expect([...trial, attainable]).toEqual(near([0, 8 / 3, 64 / 3]));
  expect(stepOf({ lower: [0, 0] }).trial).toEqual(near([1, 2]));
});

test("a parameter with no effect stays where it is", () => {
  expect(stepOf({ normal: [0, 0, 3, 0, -6, 30] }).trial).toEqual(near([0, 2]));
});

test("with equal columns the step is modest, and their sum is right", () => {
  const { trial, attainable } = stepOf({ normal: [4, 4, 4, -8, -8, 30] });
  expect([trial[0] + trial[1], attainable]).toEqual(near([2, 16]));
  expect(Math.abs(trial[0] - trial[1])).toBeLessThan(0.1);
});
