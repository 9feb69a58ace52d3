import { describe, expect, test } from "vitest";
import { Graph } from "../../kernels/graph/graph.js";
import { lossOf } from "../../solvers/losses.js";
import { fitRows, spectrum } from "../engine/fitting.js";
import { hasOpenCl } from "../kernels/opencl/device.js";
import { counted, coverageMisses, DECAY, PEAK, PEERS, peaks, peerSpectrum } from "./simulated.js";

const relativeError = (found: number, wanted: number): number => Math.abs(found / wanted - 1);

const DEVICES = ["js", "cpu", ...(hasOpenCl ? ["opencl"] : [])];

describe.each(DEVICES)("on %s", (device) => {
  test.each([
    ["poisson", {}, undefined, 1e-5, 1e-10],
    ["soft_l1", { loss_scale: 1.5 }, 0.3, 1e-5, 1e-10],
    ["log_error", {}, undefined, 1e-3, 1e-5],
  ])("%s reaches SciPy's minimum", (loss, settings, sigma, inValue, inCost) => {
    const [row] = fitRows({ model: DECAY, fit: { loss, ...settings } }, [peerSpectrum(loss, sigma)], device);
    const { best, cost, y } = PEERS[loss];
    expect(row.status).toBe("converged");
    expect(relativeError(row.d_a, best[0])).toBeLessThan(inValue);
    expect(relativeError(row.d_k, best[1])).toBeLessThan(inValue);
    expect(relativeError(row.cost, cost)).toBeLessThan(inCost);
    const squares = PEERS.x.map((x, i) => {
      const model = row.d_a * Math.exp(-row.d_k * x);
      // Pearson's chi2: the variance of a count is its expected value.
      return (model - y[i]) ** 2 / (loss === "poisson" ? model : (sigma ?? 1) ** 2);
    });
    expect(
      relativeError(
        row.chi2,
        squares.reduce((a, b) => a + b),
      ),
    ).toBeLessThan(1e-10);
  });
});

test.each(["poisson", "soft_l1", "log_error"] as const)("the slope of %s is its residual's derivative", (loss) => {
  const { at } = lossOf({ loss });
  for (const [model, measured] of [
    [3, 3],
    [3.01, 3],
    [3.04, 3],
    [0.01, 7],
    [40, 2],
    [2, loss === "log_error" ? 1 : 0],
  ]) {
    const step = 1e-6 * model;
    const difference = (at(model + step, measured, 0.5)[0] - at(model - step, measured, 0.5)[0]) / (2 * step);
    expect(relativeError(at(model, measured, 0.5)[1], difference)).toBeLessThan(1e-7);
  }
  expect([...at(NaN, 0, 0)]).toEqual([0, 0]);
});

test.each(DEVICES)("on %s, Poisson errors are Fisher's, and normalising does not change them", (device) => {
  const [plain] = fitRows({ model: DECAY, fit: { loss: "poisson" } }, [peerSpectrum("poisson")], device);
  const prepare = { normalize: "max" };
  const [scaled] = fitRows({ prepare, model: DECAY, fit: { loss: "poisson" } }, [peerSpectrum("poisson")], device);
  expect(relativeError(plain.d_a_err, PEERS.poisson.errors[0])).toBeLessThan(1e-5);
  for (const row of [plain, scaled]) expect(relativeError(row.d_k_err, PEERS.poisson.errors[1])).toBeLessThan(1e-5);
});

test.each([
  ["poisson", "counts", counted, undefined],
  ["soft_l1", "outliers", (clean, random) => clean + random.normal() * (random.uniform(0, 1) < 0.1 ? 10 : 1), 1],
  ["log_error", "even relative noise", (clean, random) => clean * Math.exp(0.05 * random.normal()), undefined],
  ["log_error", "a stated, uneven one", (clean, random) => clean + 0.3 * random.normal(), 0.3],
])("errors and profiles of %s cover the truth under %s", (loss, _, noisy, sigma) => {
  const rows = fitRows({ model: PEAK, fit: { loss, profile: true } }, [peaks(150, 160, noisy, sigma)], "cpu");
  const errors = (row, column) => [row[column] - row[`${column}_err`], row[column] + row[`${column}_err`]];
  const profile = (row, column) => [row[`${column}_profile_low68`], row[`${column}_profile_high68`]];
  for (const interval of [errors, profile]) expect(Math.max(...coverageMisses(rows, 0.6827, interval))).toBeLessThan(3);
});

test.each(["poisson", "log_error"])("under %s a clear peak has signal, and leaves only noise", (loss) => {
  const [row] = fitRows({ model: PEAK, fit: { loss } }, [peaks(1, 200, (clean, random) => 1 + counted(clean, random))]);
  expect(row.signal_to_noise).toBeGreaterThan(10);
  expect(row.residual_spike).toBeLessThan(4.5);
});

test("values that a loss cannot take", () => {
  const data = [spectrum([0, 1, 2, 3, 4, 5], [8, 4, 0, 1, -1, 0.25]), spectrum([0, 1, 2], [0, -1, -2])];
  const [halving, none] = fitRows({ model: DECAY, fit: { loss: "log_error" } }, data);
  expect(halving).toMatchObject({ status: "converged", points: 4, d_k: expect.closeTo(Math.LN2, 9) });
  expect(none).toMatchObject({ status: "skipped", reason: expect.stringContaining("above zero") });
  expect(fitRows({ model: DECAY, fit: { loss: "poisson" } }, data)[0].reason).toContain("negative");
});

describe("a prior on a constant", () => {
  const y = [4, 6, 5, 7, 3];
  const model = { b: { type: "constant", c: { prior: { mean: 8, sd: 0.5 } } } };

  test.each(["lm", "nelder-mead", "cmaes"])("gives the weighted mean under %s", (method) => {
    const [row] = fitRows({ model, fit: { method } }, [spectrum([0, 1, 2, 3, 4], y, [2, 2, 2, 2, 2])]);
    const precision = 5 / 4 + 4;
    const mean = (25 / 4 + 32) / precision;
    expect(row.b_c).toBeCloseTo(mean, 3);
    expect(row.b_c_err).toBeCloseTo(precision ** -0.5, 9);
    expect(row.chi2).toBeCloseTo((10 + 5 * (row.b_c - 5) ** 2) / 4, 9);
    expect(row.cost - row.chi2).toBeCloseTo(4 * (row.b_c - 8) ** 2, 9);
  });

  test("is weighed against the residuals' own scatter when there is no sigma", () => {
    const [row] = fitRows({ model }, [spectrum([0, 1, 2, 3, 4], y)]);
    const precision = 5 / row.chi2_reduced + 4;
    expect(row.b_c).toBeCloseTo((25 / row.chi2_reduced + 32) / precision, 2);
    expect(row.b_c_err).toBeCloseTo(precision ** -0.5, 9);
  });
});

test.each([
  [{ cmaes: { popsize: 10 } }, 'fit.cmaes: these settings need "method: cmaes"'],
  [{ method: "cmaes", cmaes: { popsize: 10, mu: 10 } }, "fit.cmaes.mu: must be below"],
  [{ method: "cmaes", multistart: 5 }, "fit.multistart"],
  [{ loss_scale: 2 }, "only soft_l1"],
  [{ mcmc: { walkers: 4 } }, "need at least 6"],
  [{ profile: ["d.kk"] }, 'Did you mean "d.k"?'],
  [{ significance: ["e"] }, 'there is no component "e"'],
])("%j is refused", (fit, words) => {
  expect(() => fitRows({ model: DECAY, fit }, [])).toThrow(words);
});

test("the Poisson loss's signal is (slope·y)² at a perfect fit", () => {
  const { at, signal } = lossOf({ loss: "poisson" });
  const graph = new Graph();
  for (const [y, w] of [
    [7, 1],
    [0.3, 50],
    [7, -2],
    [0, 1],
    [7, 0],
  ])
    expect(signal(graph, graph.constant(y), graph.constant(w)).value).toBeCloseTo((at(y, y, w)[1] * y) ** 2, 12);
});
