import { expect, test } from "vitest";
import { findDrift } from "../../analysis/drift.js";
import { seededRandom } from "../../shared/numerics/random.js";

const night = (median, count = 1000, mad = 0.1) => ({ x0: { median, count, mad, error: 0.01 } });

test("a shift that is tiny beside the spread is no drift, however many spectra show it", () => {
  expect(findDrift(night(520.01, 1e6), [night(520, 1e6)])).toEqual([]);
  expect(findDrift(night(520.2, 1e6), [night(520, 1e6)])).toMatchObject([
    { parameter: "x0", shift: expect.closeTo(0.2, 9) },
  ]);
});

test("with one spectrum a night, the fits' errors decide", () => {
  expect(findDrift(night(520.02, 1, 0), [night(520, 1, 0)])).toEqual([]);
  expect(findDrift(night(520.2, 1, 0), [night(520, 1, 0)])).toHaveLength(1);
});

test("the usual scatter between nights is seldom called drift, and ten times it mostly is", () => {
  const random = seededRandom(4);
  const flagged = (shift) =>
    Array.from({ length: 500 }, () =>
      findDrift(
        night(shift + random.normal()),
        Array.from({ length: 12 }, () => night(random.normal())),
      ),
    ).flat().length / 500;
  expect(flagged(0)).toBeLessThan(0.03);
  expect(flagged(10)).toBeGreaterThan(0.95);
});
