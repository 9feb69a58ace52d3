import { expect, test } from "vitest";
import { generatePeaks5, peaks5Recipe } from "../../bench/peaks5.js";
import { sliceBatch } from "../../shared/spectra.js";
import { linspace } from "../kernels/harness.js";
import { fitRows, spectrum } from "./fitting.js";

const MODEL = { p: { type: "gaussian" }, b: { type: "constant" } };
const X = linspace(0, 20, 41);
const peak = (x) => 900 * 2 ** (-4 * ((x - 9) / 4) ** 2) + 10 + Math.sin(37 * x);
const Y = X.map(peak);

test("a bad spectrum gets a status and a reason, and its neighbours are fitted", () => {
  const bad = [
    [
      spectrum(
        X,
        X.map(() => 0),
      ),
      /dead/,
    ],
    [
      spectrum(
        X,
        X.map(() => 65535),
      ),
      /saturated: every value is 65535/,
    ],
    [
      spectrum(
        X,
        X.map(() => NaN),
      ),
      /no value is finite/,
    ],
    [
      spectrum(
        X,
        Y,
        X.map(() => 0),
      ),
      /positive sigma/,
    ],
    [spectrum([1, 2, 3], [1, 5, 2]), /too short: 3 usable points for 4/],
    [spectrum([100, 101], [1, 2]), /no point lies in the range/],
    [{ ...spectrum(X, Y), axes: { x1: Float64Array.from(X) } }, /the model needs x, but the data has x1/],
  ] as const;
  const rows = fitRows(
    { model: MODEL, prepare: { range: [0, 20] } },
    bad.flatMap(([batch]) => [batch, spectrum(X, Y)]),
  );
  bad.forEach(([, reason], i) => {
    expect(rows[2 * i]).toMatchObject({
      status: "skipped",
      reason: expect.stringMatching(reason),
      p_x0: NaN,
      chi2: NaN,
    });
    expect(rows[2 * i + 1].p_x0).toBeCloseTo(9, 2);
  });
});

test("a clipped top is pointed out", () => {
  const [clipped, whole] = fitRows({ model: MODEL }, [
    spectrum(
      X,
      Y.map((y) => Math.min(y, 700)),
    ),
    spectrum(X, Y),
  ]);
  expect(clipped.reason).toMatch(/saturated\? 5 points are at the maximum, 700/);
  expect(whole.reason).not.toMatch(/saturated/);
});

test.each(["js", "cpu"])(
  "missing points, the range and the direction of x act as if the file were clean, on %s",
  (device) => {
    const kept = X.filter((x) => x >= 2 && x <= 18 && x !== 7 && x !== 12);
    const holed = Y.map((y, i) => (X[i] === 7 ? NaN : X[i] === 12 ? Infinity : y));
    const batches = [spectrum(kept, kept.map(peak)), spectrum(X, holed), spectrum(X.toReversed(), holed.toReversed())];
    const [clean, ...others] = fitRows({ model: MODEL, prepare: { range: [2, 18] } }, batches, device);
    expect(clean.points).toBe(31);
    expect(others).toEqual([clean, clean]);
  },
);

test("a row does not depend on which spectra share its batch", () => {
  const { batch } = generatePeaks5(70);
  const together = fitRows(peaks5Recipe(), [batch], "cpu");
  const apart = fitRows(peaks5Recipe(), [sliceBatch(batch, 37, 70), spectrum(X, Y), sliceBatch(batch, 0, 1)], "cpu");
  expect(apart.slice(0, 33)).toEqual(together.slice(37));
  expect(apart[34]).toEqual(together[0]);
});
