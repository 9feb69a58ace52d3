import { describe, expect, test } from "vitest";
import { lineValue } from "../../../bench/start-families.js";
import { CurveDrawer } from "../../../engine/fitted-curves.js";
import { seededRandom } from "../../../shared/numerics/random.js";
import { recipeSchema } from "../../../shared/recipe/recipe.js";
import { fitRows, spectrum } from "../fitting.js";

const X = Array.from({ length: 200 }, (_, i) => 400 + i);
const bg = { type: "linear" };

/** Lines of [height, centre, width] on a level of 100, with a noise of 1. */
function noisy(seed, lines, extra = (_x) => 0) {
  const random = seededRandom(seed);
  const peaks = (x) => lines.reduce((sum, [ampli, x0, fwhm]) => sum + lineValue("gaussian", { ampli, x0, fwhm }, x), 0);
  return spectrum(
    X,
    X.map((x) => 100 + peaks(x) + extra(x) + random.normal()),
  );
}

const several = (count, ...input: [lines: number[][], extra?: (x: number) => number]) =>
  Array.from({ length: count }, (_, seed) => noisy(seed, ...input));

describe("a peak that has died", () => {
  const STRONG = [200, 430, 8];
  const a = { type: "gaussian", x0: 430 };

  test("starts again on the band that its bounds hold", () => {
    const b = {
      type: "gaussian",
      ampli: { value: 5, min: 0 },
      x0: { value: 480, min: 470, max: 590 },
      fwhm: { value: 4, max: 20 },
    };
    for (const row of fitRows({ model: { a, b, bg } }, several(5, [STRONG, [-6, 480, 6], [10, 570, 8]]))) {
      expect(row.status).toBe("converged");
      expect(Math.abs(row.b_x0 - 570)).toBeLessThan(1);
      expect(row.reason).toMatch(/started again from the residuals/);
    }
  });

  test.each([
    ["beyond its bounds", { value: 480, min: 470, max: 500 }],
    ["far from its start", 480],
  ])("is not taken by a line %s", (_, x0) => {
    const b = { type: "gaussian", ampli: { value: 5, min: 0 }, x0, fwhm: 4 };
    for (const row of fitRows({ model: { a, b, bg } }, several(5, [STRONG, [40, 560, 6]]))) {
      expect(row.b_x0 > 520).toBe(false);
      expect(row.residual_x).toBeCloseTo(560, -1);
    }
  });
});

test("a started peak keeps its line beside a stronger one that the model lacks, and beside a spike", () => {
  const model = { a: { type: "gaussian", x0: 450 }, bg };
  const batches = [
    ...several(3, [
      [20, 450, 8],
      [60, 540, 6],
    ]),
    ...several(3, [[20, 450, 8]], (x) => (x === 520 ? 100 : 0)),
  ];
  for (const row of fitRows({ model }, batches)) expect(Math.abs(row.a_x0 - 450)).toBeLessThan(1);
});

describe("an absent peak", () => {
  const b = { type: "gaussian", x0: 550 };
  const fit = { max_iterations: 60 };
  const batches = several(20, [[50, 550, 10]]);

  test.each([
    ["free", { x0: 450 }],
    ["bounded", { x0: { min: 420, max: 480 }, ampli: { min: 0 } }],
    ["kept above zero", { x0: 450, ampli: { min: 0.01 } }],
  ])("that is %s leaves a converged row with errors for the rest", (_, given) => {
    for (const row of fitRows({ model: { a: { type: "gaussian", ...given }, b, bg }, fit }, batches)) {
      expect(row.status).toBe("converged");
      expect(row.a_ampli === 0 || Math.abs(row.a_ampli) < 3.5 * row.a_ampli_err).toBe(true);
      expect(Math.abs(row.b_ampli - 50)).toBeLessThan(4 * row.b_ampli_err);
      expect(row.b_ampli_err).toBeLessThan(1);
    }
  });

  test("with no start takes the last name, counts in the BIC but not in the degrees of freedom, and can be drawn", () => {
    const recipe = { model: { a: { type: "gaussian" }, b: { type: "gaussian" }, bg }, fit };
    const rows = fitRows(recipe, batches);
    for (const row of rows) {
      expect([row.b_ampli, row.b_area, row.b_x0]).toEqual([0, 0, NaN]);
      expect(Math.abs(row.a_x0 - 550)).toBeLessThan(0.5);
      expect(row.chi2 / row.chi2_reduced).toBeCloseTo(X.length - 5, 9);
      expect(row.bic).toBeCloseTo(X.length * Math.log(row.chi2 / X.length) + 9 * Math.log(X.length), 9);
    }
    const drawn = new CurveDrawer(recipeSchema.parse(recipe)).forBatch(batches[0])(0, (column) => rows[0][column]);
    const chi2 = drawn.model.reduce((sum, value, i) => sum + (value - drawn.y[i]) ** 2, 0);
    expect(chi2).toBeCloseTo(rows[0].chi2, 4);
  });

  test("leaves free the width that another peak is tied to, and takes with it one whose height is", () => {
    const model = {
      a: { type: "gaussian", x0: 450, ampli: { min: 0.01 } },
      twin: { type: "gaussian", x0: { expr: "a.x0 + 20" }, ampli: { expr: "a.ampli / 2" }, fwhm: { expr: "a.fwhm" } },
      b: { ...b, fwhm: { expr: "a.fwhm" } },
      bg,
    };
    const held = fitRows({ model, fit }, batches).filter((row) => row.a_ampli === 0);
    expect(held.length).toBeGreaterThan(3);
    for (const row of held) {
      expect(row.reason).toMatch(/not fitted: a, twin/);
      expect(Math.abs(row.b_fwhm - 10)).toBeLessThan(4 * row.b_fwhm_err);
      expect(row.a_fwhm).toBe(row.b_fwhm);
    }
  });
});

test("a weak line where the recipe expects it keeps its fitted height", () => {
  const model = { a: { type: "gaussian", x0: { fixed: 500 }, fwhm: { fixed: 10 } }, bg };
  const heights = fitRows({ model }, several(100, [[0.8, 500, 10]])).map((row) => row.a_ampli);
  expect(heights).not.toContain(0);
  expect(Math.abs(heights.reduce((sum, height) => sum + height) / 100 - 0.8)).toBeLessThan(0.12);
});

test("a doublet that is tied together finds its place when the second line is the stronger", () => {
  const model = {
    a: { type: "gaussian" },
    b: { type: "gaussian", x0: { expr: "a.x0 + 40" }, fwhm: { expr: "a.fwhm" } },
    bg,
  };
  for (const row of fitRows(
    { model },
    several(5, [
      [30, 470, 9],
      [90, 510, 9],
    ]),
  ))
    expect(Math.abs(row.a_x0 - 470)).toBeLessThan(0.5);
});

test("a peak that must point down takes the dip, though it is named first", () => {
  const model = { a: { type: "gaussian", ampli: { max: 0 } }, b: { type: "gaussian", ampli: { min: 0 } }, bg };
  const [row] = fitRows({ model }, [
    noisy(1, [
      [50, 460, 10],
      [-40, 540, 10],
    ]),
  ]);
  expect([row.a_x0, row.b_x0].map(Math.round)).toEqual([540, 460]);
});

test.each([
  ["parabolic", (x) => 0.03 * (x - 520) ** 2],
  ["polynomial", (x) => 300 - 0.03 * (x - 520) ** 2 + 1e-4 * (x - 500) ** 3],
  ["exponential", (x) => 3000 * Math.exp((400 - x) / 50) - 100],
  ["powerlaw", (x) => 3000 * (x / 400) ** -8 - 100],
])("the first start finds a weak line on a steep %s background", (type, curve) => {
  for (const row of fitRows({ model: { a: { type: "gaussian" }, bg: { type } } }, several(4, [[20, 505, 10]], curve))) {
    expect(Math.abs(row.a_x0 - 505)).toBeLessThan(1);
    expect(row.reason).toBe("within tolerance");
  }
});
