import { expect, test } from "vitest";
import { fitRows, spectrum } from "../engine/fitting.js";
import { linspace } from "../kernels/harness.js";

// For this line: Σ(x − 2)² = 10, slope 1.96 and intercept 1.1.
const X = [0, 1, 2, 3, 4];
const Y = [1.1, 2.9, 5.2, 7.1, 8.8];
const CHI2 = Y.reduce((sum, y, x) => sum + (y - 1.1 - 1.96 * x) ** 2, 0);
const fitLine = (model, sigma = undefined, fit = {}) => fitRows({ model, fit }, [spectrum(X, Y, sigma)])[0];

test("a straight line has the textbook values and errors, scaled by the reduced chi-square", () => {
  const row = fitLine({ l: { type: "linear" } });
  expect(row.l_slope).toBeCloseTo(1.96, 10);
  expect(row.l_intercept).toBeCloseTo(1.1, 10);
  expect(row.chi2).toBeCloseTo(CHI2, 12);
  expect(row.l_slope_err).toBeCloseTo(Math.sqrt(CHI2 / 3 / 10), 10);
  expect(row.l_intercept_err).toBeCloseTo(Math.sqrt((CHI2 / 3) * (1 / 5 + 4 / 10)), 10);
});

test("with sigma the errors are absolute", () => {
  const row = fitLine({ l: { type: "linear" } }, [2, 2, 2, 2, 2]);
  expect(row.l_slope_err).toBeCloseTo(2 / Math.sqrt(10), 10);
  expect(row.chi2).toBeCloseTo(CHI2 / 4, 12);
});

test("a tie carries the covariance: the line at the mean x has the error σ/√n", () => {
  const row = fitLine(
    { l: { type: "linear" }, t: { formula: "0 * mid", mid: { expr: "l.intercept + 2 * l.slope" } } },
    [2, 2, 2, 2, 2],
  );
  expect(row.t_mid).toBeCloseTo(5.02, 10);
  expect(row.t_mid_err).toBeCloseTo(2 / Math.sqrt(5), 10);
});

test("a parameter ends exactly on its bound, with no error, and the rest are the best given that", () => {
  const row = fitLine({ l: { type: "linear", slope: { value: 1, max: 1.5 } } });
  expect(row).toMatchObject({ status: "converged", l_slope: 1.5, l_slope_err: NaN });
  expect(row.reason).toMatch(/on a bound: l_slope$/);
  expect(row.l_intercept).toBeCloseTo(5.02 - 3, 10);
});

test("a parameter that starts on a bound leaves it", () => {
  expect(fitLine({ l: { type: "linear", slope: { value: 0, min: 0 } } }).l_slope).toBeCloseTo(1.96, 10);
});

test("redundant parameters have no error, and the others keep theirs", () => {
  const row = fitLine({ l: { formula: "a * b * x + c", a: 0.01, b: 3, c: 0 } }, [2, 2, 2, 2, 2]);
  expect(row).toMatchObject({ status: "converged", l_a_err: NaN, l_b_err: NaN });
  expect(row.reason).toMatch(/not determined by the data: l_a, l_b$/);
  expect(row.l_a * row.l_b).toBeCloseTo(1.96, 8);
  expect(row.l_c_err).toBeCloseTo(2 * Math.sqrt(0.6), 6);
});

test("a model with everything fixed is only measured", () => {
  const row = fitLine({ l: { type: "linear", slope: { fixed: 1.96 }, intercept: { value: 1.1, fixed: true } } });
  expect(row).toMatchObject({ status: "converged", l_slope: 1.96, l_slope_err: NaN, iterations: 0 });
  expect(row.chi2_reduced).toBeCloseTo(CHI2 / 5, 12);
});

test("every way of not converging is named, and gives no errors", () => {
  const slow = fitLine({ l: { formula: "a * exp(b * x)", a: 100, b: 3 } }, undefined, { max_iterations: 2 });
  expect(slow).toMatchObject({ status: "max_iterations", l_a_err: NaN });
  const undefinedAtStart = fitLine({ l: { formula: "log(x - a)", a: 2 } });
  expect(undefinedAtStart).toMatchObject({
    status: "failed",
    l_a: NaN,
    chi2: NaN,
    reason: expect.stringMatching(/not finite/),
  });
  const step = fitLine({ l: { formula: "where(x > edge, h, 0)", edge: 1.5, h: 1 } });
  expect(step).toMatchObject({ status: "failed", l_h_err: NaN, reason: expect.stringMatching(/no slope in l_edge/) });
  const kink = fitLine({ l: { formula: "c - abs(a) * x", a: 1, c: 0 } });
  expect(kink).toMatchObject({ status: "failed", l_c_err: NaN, reason: expect.stringMatching(/^stalled/) });
  const wrongWay = fitLine({ l: { formula: "a * exp(-x / tau)", a: 5, tau: { value: 30, min: 0 } } });
  expect(wrongWay).toMatchObject({ status: "failed", reason: expect.stringMatching(/finite value of l_tau/) });
});

test.each([1e-30, 1e-9, 1, 1e12, 1e30])("data without noise is fitted exactly at a scale of %d", (scale) => {
  const x = linspace(0, 40 * scale, 81);
  const y = x.map((at) => (7 / (1 + 4 * ((at / scale - 18) / 3) ** 2) + 2) / scale);
  const [row] = fitRows({ model: { p: { type: "lorentzian" }, b: { type: "constant" } } }, [spectrum(x, y)]);
  expect(row.status).toBe("converged");
  expect(row.p_x0 / scale).toBeCloseTo(18, 9);
  expect(row.p_area).toBeCloseTo((7 * 3 * Math.PI) / 2, 9);
});
