import { expect, test, vi } from "vitest";
import { placeAt } from "../../../solvers/ill-conditioned/host-problem.js";
import { fitRows, spectrum } from "../../engine/fitting.js";
import { ANSWERS, CASES, expectColumns, expectSciPysFit, PEAK, spectrumOf } from "./cases.js";

vi.mock("../../../solvers/ill-conditioned/host-problem.js", { spy: true });

const PARABOLA = "parabola at 1550";
const LINE = "line in Unix time";
const columnsOf = (name: string, prefix = ""): Record<string, number[]> =>
  Object.fromEntries(
    Object.entries<number[]>(ANSWERS[name].fits.sigma.columns).filter(([column]) => column.startsWith(prefix)),
  );
const fitOne = (name: string, model, fit = {}, middle = undefined) =>
  fitRows({ model, fit }, [spectrumOf(name, "sigma", middle)])[0];

test.each(CASES)("$name, $kind, $noise: SciPy's values and errors", (each) => expectSciPysFit(each, "js"));

test("the built-in polynomial is centred already, so its peak has the errors of the typed cubic", () => {
  const row = fitOne("cubic at 1550", { p: PEAK, b: { type: "polynomial", degree: 3 } }, {}, 1550);
  expectColumns(row, columnsOf("cubic at 1550", "p_"));
});

// For this line: Σ(x − mean)² = 10, slope 1.96, and 5.02 at the mean.
const line = spectrum(
  [-2, -1, 0, 1, 2].map((x) => x + 1.7e9),
  [1.1, 2.9, 5.2, 7.1, 8.8],
  [2, 2, 2, 2, 2],
);

test("a tie carries the covariance: the line at the mean x has the error σ/√n", () => {
  const t = { formula: "0 * mid", mid: { expr: "l.intercept + 1.7e9 * l.slope" } };
  const [row] = fitRows({ model: { l: { type: "linear" }, t } }, [line]);
  expectColumns(row, { l_slope: [1.96, 2 / Math.sqrt(10)], t_mid: [5.02, 2 / Math.sqrt(5)] });
});

test("a prior on the slope is averaged with the data's", () => {
  const [row] = fitRows({ model: { l: { type: "linear", slope: { prior: { mean: 1, sd: 0.5 } } } } }, [line]);
  expectColumns(row, { l_slope: [(2.5 * 1.96 + 4) / 6.5, 6.5 ** -0.5] });
});

test("a bound holds the slope, or the intercept, and the other is the best given that", () => {
  const [slope] = fitRows({ model: { l: { type: "linear", slope: { value: 1, max: 1.5 } } } }, [line]);
  expect(slope).toMatchObject({ l_slope: 1.5, reason: expect.stringMatching(/on a bound: l_slope$/) });
  expectColumns(slope, { l_intercept: [5.02 - 1.5 * 1.7e9, 2 / Math.sqrt(5)] });
  const [intercept] = fitRows({ model: { l: { type: "linear", intercept: { value: 0, min: -1.7e9 } } } }, [line]);
  expect(intercept).toMatchObject({ l_intercept: -1.7e9, reason: expect.stringMatching(/on a bound: l_intercept$/) });
  expect(intercept.l_slope).toBeCloseTo(1 + 5.02 / 1.7e9, 13);
});

test("a coefficient that starts on a bound leaves it", () => {
  const slope = fitOne(LINE, { p: PEAK, b: { type: "linear", slope: { value: 0, min: 0 }, intercept: 400 } });
  expectColumns(slope, columnsOf(LINE));
  const curvature = fitOne(PARABOLA, { p: PEAK, b: { type: "parabolic", a: { value: 0, min: 0 }, c: { min: 0 } } });
  expectColumns(curvature, columnsOf(PARABOLA));
});

test.each([PARABOLA, "parabola in Unix time"])("beside a %s, only redundant parameters have no error", (name) => {
  const row = fitOne(name, { p: PEAK, b: { type: "parabolic" }, more: { type: "constant" } });
  const { b_c: _, ...determined } = columnsOf(name);
  expectColumns(row, determined);
  expect(row.reason).toMatch(/not determined by the data: b_c, more_c$/);
});

test.each([[{ loss: "soft_l1" }], [{ loss: "log_error" }]])("with %j the peak is what it is about zero", (fit) => {
  const [far, near] = [1550, 0].map((middle) => fitOne(PARABOLA, { p: PEAK, b: { type: "parabolic" } }, fit, middle));
  expect(far.status).toBe("converged");
  for (const column of ["p_area", "p_fwhm", "b_a"]) {
    expect(Math.abs(far[column] - near[column]) / near[`${column}_err`]).toBeLessThan(0.05);
    expect(far[`${column}_err`] / near[`${column}_err`]).toBeCloseTo(1, 1);
  }
});

test("coefficients too coarse to give the curve are said to be so, and the errors are still right", () => {
  const name = "parabola in Unix time";
  const row = fitOne(name, { p: PEAK, b: { type: "parabolic" } }, {}, 1.7e11);
  const { p_area, p_fwhm, b_a } = columnsOf(name);
  expectColumns(row, { p_area, p_fwhm, b_a });
  expect(row.reason).toMatch(/only roughly: use polynomial/);
});

test.each([
  ["parabola in Unix time", { formula: "c + b * (x / 60) + a * (x / 60)**2", a: 0, b: 0, c: 500 }],
  [LINE, { type: "exponential" }],
])("%s with %j is beyond doubles, and says what to do", (name, b) => {
  expect(fitOne(name, { p: PEAK, b })).toMatchObject({
    status: "failed",
    p_area_err: NaN,
    reason: expect.stringMatching(/write the formula in \(x - c\)/),
  });
});

test("neither a well-conditioned fit nor a height held at zero needs the Jacobian itself", () => {
  vi.mocked(placeAt).mockClear();
  const x = Array.from({ length: 41 }, (_, i) => 500 + i);
  const bare = x.map((at) => 10 + 0.01 * at - 1 / (1 + (at - 520) ** 2 / 9));
  const p = {
    ...PEAK,
    ampli: { value: 1, min: 0 },
    x0: { value: 520, min: 518, max: 522 },
    fwhm: { value: 5, max: 8 },
  };
  const rows = fitRows({ model: { p, b: { type: "linear" } } }, [
    spectrum(x, bare),
    spectrum(
      x,
      bare.map((y) => 30 - y),
    ),
  ]);
  expect(rows.map(({ status, p_ampli }) => [status, Math.round(1e6 * p_ampli)])).toEqual([
    ["converged", 0],
    ["converged", 1e6],
  ]);
  expect(placeAt).not.toHaveBeenCalled();
  fitRows({ model: { l: { type: "linear" } } }, [line]);
  expect(placeAt).toHaveBeenCalled();
});
