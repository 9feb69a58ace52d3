import { expect, test } from "vitest";
import { LINE_MODEL, lorentzian, NOISES, noisyBatch } from "../../bench/noisy-lines.js";
import { quasiDeviance } from "../../solvers/noise-model.js";
import { fitRows } from "./fitting.js";

const meanOf = (rows, column) => rows.reduce((sum, row) => sum + row[column], 0) / rows.length;
const scatterOf = (rows, column) => {
  const mean = meanOf(rows, column);
  return Math.sqrt(rows.reduce((sum, row) => sum + (row[column] - mean) ** 2, 0) / (rows.length - 1));
};
const amplified = { read: 6, gain: 4 };

test("a gain of 1 without read noise gives the values and errors of the Poisson likelihood", () => {
  const batches = [noisyBatch(lorentzian(30, 3), NOISES.counts, 3)];
  const expected = fitRows({ model: LINE_MODEL, fit: { loss: "poisson" } }, batches);
  fitRows({ model: LINE_MODEL, prepare: { noise: { gain: 1 } } }, batches).forEach((row, at) => {
    for (const column of ["p_ampli", "p_fwhm", "bg_c", "p_area_err", "chi2"])
      expect(row[column] / expected[at][column]).toBeCloseTo(1, 3);
  });
});

test("a noise model reaches the Poisson likelihood's minimum where whole fits with fixed weights swing to and fro", () => {
  // A Gaussian cannot follow the wings, so its weights there change by orders of magnitude.
  const model = { p: { type: "gaussian", x0: 500 }, bg: { type: "constant", c: { value: 1, fixed: true } } };
  const batches = [noisyBatch(lorentzian(5000, 1), NOISES.counts, 2)];
  const expected = fitRows({ model, fit: { loss: "poisson" } }, batches);
  fitRows({ model, prepare: { noise: { gain: 1 } } }, batches).forEach((row, at) => {
    expect(row.status).toBe("converged");
    expect(row.iterations).toBeLessThan(200);
    for (const column of ["p_ampli", "p_fwhm", "p_area_err", "chi2"])
      expect(row[column] / expected[at][column], column).toBeCloseTo(1, 2);
  });
});

test("chi2_reduced is near 1 under the Poisson loss at few counts, and under a noise model with data below zero", () => {
  const faint = fitRows({ model: LINE_MODEL, fit: { loss: "poisson" } }, [
    noisyBatch(lorentzian(10, 0.3), NOISES.counts, 50),
  ]);
  expect(meanOf(faint, "chi2_reduced")).toBeCloseTo(1, 1);
  const rows = fitRows({ model: LINE_MODEL, prepare: { noise: amplified } }, [
    noisyBatch(lorentzian(200, 2), NOISES.amplified, 50),
  ]);
  expect(meanOf(rows, "chi2_reduced")).toBeCloseTo(1, 1);
  expect(Math.abs(meanOf(rows, "bg_c") - 2)).toBeLessThan(0.2);
});

test("the noise model is in the units that were read, under an offset, a baseline and normalize", () => {
  const batch = noisyBatch(lorentzian(500, 100), NOISES.amplified, 1);
  const [expected] = fitRows({ model: LINE_MODEL, prepare: { noise: amplified } }, [batch]);
  const prepare = {
    noise: { ...amplified, offset: 600 },
    baseline: { method: "linear", x: [400], y: [650] },
    normalize: "max",
  };
  const [row] = fitRows({ model: LINE_MODEL, prepare }, [{ ...batch, y: batch.y.map((y) => y + 600) }]);
  expect(row.chi2 / expected.chi2).toBeCloseTo(1, 3);
  expect(row.p_ampli_err / row.scale / expected.p_ampli_err).toBeCloseTo(1, 3);
});

test("the quasi-deviance is the integral that defines it, across the knee", () => {
  const noise = { base: Float64Array.of(4), growth: Float64Array.of(2), least: Float64Array.of(4) };
  // 2∫(t + 3)/4 from −3 to 0, and 2∫(t + 3)/(4 + 2t) from 0 to 5.
  expect(quasiDeviance(noise, Float64Array.of(5), Float64Array.of(-3))).toBeCloseTo(9 / 4 + 5 + Math.log(3.5), 12);
});

test.each([
  ["ties and areas", { ...LINE_MODEL, bg: { type: "constant", c: { expr: "p.ampli / 5" } } }, "p_area"],
  ["a prior", { ...LINE_MODEL, p: { type: "lorentzian", x0: 500, fwhm: { prior: { mean: 12, sd: 5 } } } }, "p_fwhm"],
  ["a bound", { ...LINE_MODEL, bg: { type: "constant", c: { max: 19.9 } } }, "p_x0"],
])("robust errors match the scatter under smoothed noise, with %s", (_, model, column) => {
  const batch = noisyBatch(lorentzian(100, 20), NOISES.smoothed, 60);
  const rows = fitRows({ model, fit: { errors: "robust" } }, [batch]);
  const ratio = meanOf(rows, `${column}_err`) / scatterOf(rows, column);
  // Ordinary errors are half the scatter.
  expect(ratio).toBeGreaterThan(0.75);
  expect(ratio).toBeLessThan(1.5);
});

test.each([
  [{ fit: { errors: "robust", loss: "soft_l1" } }, /fit.errors: robust errors are for the losses/],
  [{ fit: { errors: "robust", mcmc: true } }, /fit.mcmc follows the cost/],
  [{ fit: { errors: "robust" }, model: { p: { type: "lorentzian", x0: { value: 1, shared: true } } } }, /shared/],
  [{ fit: { loss: "poisson" }, prepare: { noise: amplified } }, /need the loss chi2/],
  [{ prepare: { noise: { read: 0 } } }, /read or gain must be above zero/],
])("what cannot work together is refused: %j", (settings, message) => {
  expect(() => fitRows({ model: LINE_MODEL, ...settings }, [])).toThrow(message);
});
