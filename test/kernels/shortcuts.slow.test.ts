import { readFileSync } from "node:fs";
import { afterEach, describe, expect, test, vi } from "vitest";
import { seededRandom } from "../../shared/numerics/random.js";
import { fitRows } from "../engine/fitting.js";
import { hasClang } from "../machine.js";

const COUNT = 60;
const RECIPE = {
  model: {
    a: { type: "pseudovoigt", ampli: 300, x0: 1040, fwhm: 10, alpha: 0.5 },
    b: { type: "pseudovoigt", ampli: 100, x0: 1075, fwhm: { value: 12, max: 14 }, alpha: 0.5 },
    bg: { type: "linear", intercept: 0, slope: 0 },
  },
};

/** Pure shapes and a tight bound put many fits on bounds. Some spectra have a spike or a gap, and half have sigma. */
function spectra() {
  const random = seededRandom(4);
  return Array.from({ length: COUNT }, (_, row) => {
    const x = Float64Array.from({ length: 101 + (row >> 2) }, (_, i) => 1000 + i);
    const [shift, width] = [random.uniform(-3, 3), random.uniform(11, 16)];
    const sigma = x.map((_, i) => (row % 8 < 4 ? 2 : 1 + (i % 3)));
    const y = x.map(
      (at, i) =>
        300 / (1 + ((at - 1040 - shift) / 5) ** 2) +
        120 * 2 ** -(((2 * (at - 1075)) / width) ** 2) +
        40 +
        sigma[i] * random.normal(),
    );
    if (row % 5 === 0) y[row] += 40;
    if (row % 7 === 0) y[20] = NaN;
    return { count: 1, points: x.length, axes: { x }, y, sigma: row % 8 < 4 ? undefined : sigma, variables: {} };
  });
}

const isIntel = process.platform === "linux" && process.arch === "x64";
const hasAvx2 = isIntel && /\bavx2\b/.test(readFileSync("/proc/cpuinfo", "utf8"));
const TARGETS = [
  { name: "native" },
  ...(hasAvx2 ? [{ name: "AVX2", FITMILL_CFLAGS: "-mavx2 -mfma" }] : []),
  ...(isIntel ? [{ name: "SSE2", FITMILL_CFLAGS: "" }] : []),
  ...(hasClang ? [{ name: "Clang", FITMILL_CC: "clang" }] : []),
];

afterEach(() => {
  vi.unstubAllEnvs();
});

describe.each(TARGETS)("$name", ({ name: _, ...variables }) => {
  test("the native solver, with its shortcuts, gives the rows that the TypeScript one does", () => {
    for (const [variable, value] of Object.entries(variables)) vi.stubEnv(variable, value);
    const general = fitRows(RECIPE, spectra(), "js");
    const rows = fitRows(RECIPE, spectra(), "cpu");
    expect(general.filter(({ reason }) => /on a bound/.test(reason)).length).toBeGreaterThan(COUNT / 2);

    rows.forEach((row, i) => {
      for (const [column, expected] of Object.entries(general[i])) {
        if (column === "iterations") continue;
        const error = general[i][`${column}_err`];
        const allowed = error > 0 ? 1e-3 * error : (column === "chi2" ? 1e-9 : 1e-3) * Math.abs(expected as number);
        if (allowed > 0) expect(Math.abs(row[column] - (expected as number)), column).toBeLessThan(allowed);
        else expect(row[column], column).toEqual(expected);
      }
    });
  });
});

test("a fit gives the same bits whether or not it shares its first Jacobian", () => {
  const alike = spectra().slice(0, 4);
  const together = { ...alike[0], count: 4, y: Float64Array.from(alike.flatMap(({ y }) => [...y])) };
  const alone = alike.flatMap((batch) => fitRows(RECIPE, [batch], "cpu"));
  expect(fitRows(RECIPE, [together], "cpu")).toEqual(alone);
});

test("residuals below the reach of single precision are still measured", () => {
  const random = seededRandom(2);
  const x = Float64Array.from({ length: 200 }, (_, i) => 1000 + i / 100);
  const y = x.map((at) => 1e4 * (at - 1001) + 0.1 * random.normal());
  const batch = { count: 1, points: x.length, axes: { x }, y, variables: {} };
  const [[native], [general]] = ["cpu", "js"].map((device) =>
    fitRows({ model: { bg: { type: "linear" } } }, [batch], device),
  );
  for (const column of ["residual_spike", "residual_bump"])
    expect(native[column] / general[column], column).toBeCloseTo(1, 3);
  // A straight line has no signal, but its rounding to single precision would.
  expect(native.signal_to_noise).toBeLessThan(0.1);
});

describe("a model of many parameters, whose JᵀJ is thinned and narrowed", () => {
  const peak = (x0: number) => ({ type: "pseudovoigt", ampli: 300, x0, fwhm: 20, alpha: 0.5 });
  const model = { a: peak(100), b: peak(250), c: peak(300), bg: { type: "linear", intercept: 0, slope: 0 } };

  /** The first line is from as wide as its start to little wider than a point, and the lengths leave every remainder. */
  function lines(gap: number, noise: number) {
    const random = seededRandom(5);
    return Array.from({ length: 24 }, (_, row) => {
      const x = Float64Array.from({ length: 400 + 3 * row }, (_, i) => i);
      const shapes = [
        [100.3, 20 - 0.75 * row],
        [250, 22],
        [250 + gap, 25],
      ];
      const y = x.map((at) => {
        const squares = shapes.map(([centre, width]) => ((2 * (at - centre)) / width) ** 2);
        return squares.reduce((sum, square) => sum + 150 / (1 + square) + 150 * 2 ** -square, noise * random.normal());
      });
      return { count: 1, points: x.length, axes: { x }, y, variables: {} };
    });
  }

  function expectSameRows(recipe: object, batches: ReturnType<typeof lines>, tolerance: number): void {
    const [rows, general] = ["cpu", "js"].map((device) => fitRows(recipe, batches, device));
    rows.forEach((row, i) => {
      expect(row.status).toBe("converged");
      for (const column of ["a_fwhm", "b_ampli", "b_alpha", "c_x0", "bg_slope"]) {
        const error = general[i][`${column}_err`];
        expect(Math.abs(row[column] - general[i][column]), column).toBeLessThan(1e-3 * error);
        expect(Math.abs(row[`${column}_err`] / error - 1), column).toBeLessThan(tolerance);
      }
    });
  }

  test.each(TARGETS)(
    "gives the values and errors that the TypeScript solver does: $name",
    ({ name: _, ...variables }) => {
      for (const [variable, value] of Object.entries(variables)) vi.stubEnv(variable, value);
      expectSameRows({ model }, lines(50, 2), 1e-4);
    },
  );

  test("gives them too where two lines are hard to tell apart", () => {
    expectSameRows({ model: { ...model, c: peak(260) } }, lines(10, 0.05), 1e-4);
  });

  test("gives the same bits whether or not it shares its first Jacobian", () => {
    const alike = lines(50, 2).map((batch) => ({ ...batch, points: 400, y: batch.y.subarray(0, 400) }));
    const axes = { x: alike[0].axes.x };
    const together = { ...alike[0], count: alike.length, y: Float64Array.from(alike.flatMap(({ y }) => [...y])) };
    const alone = alike.flatMap((batch) => fitRows({ model }, [{ ...batch, axes }], "cpu"));
    expect(fitRows({ model }, [together], "cpu")).toEqual(alone);
  });
});
