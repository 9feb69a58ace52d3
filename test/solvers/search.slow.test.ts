import { describe, expect, test } from "vitest";
import { sliceBatch } from "../../shared/spectra.js";
import { fitRows, spectrum } from "../engine/fitting.js";
import { DECAY, PEAK, PEERS, peaks, peerSpectrum } from "./simulated.js";

const X = Array.from({ length: 60 }, (_, i) => i / 6);
const wobble = (i: number): number => 0.02 * Math.sin(1e3 * i * i);
const sampled = (curve: (x: number) => number) =>
  spectrum(
    X,
    X.map((x, i) => curve(x) + wobble(i)),
  );

describe("Nelder-Mead", () => {
  test("reaches SciPy's minimum, with its errors", () => {
    const [row] = fitRows({ model: DECAY, fit: { method: "nelder-mead", loss: "poisson" } }, [peerSpectrum("poisson")]);
    const { best, errors } = PEERS.poisson;
    expect(Math.abs(row.d_k - best[1]) / errors[1]).toBeLessThan(1e-3);
    expect(row.d_k_err / errors[1]).toBeCloseTo(1, 3);
  });

  test("ends exactly on a bound", () => {
    const model = { l: { type: "linear", intercept: 0, slope: { value: 0, min: -1, max: 1 } } };
    const [row] = fitRows({ model, fit: { method: "nelder-mead" } }, [spectrum([0, 1, 2, 3], [0, 2, 4, 6])]);
    expect(row).toMatchObject({
      status: "converged",
      l_slope: 1,
      l_slope_err: NaN,
      l_intercept: expect.closeTo(1.5, 3),
    });
  });

  test("says when it runs out of steps", () => {
    const fit = { method: "nelder-mead", max_iterations: 3 };
    expect(fitRows({ model: DECAY, fit }, [peerSpectrum("poisson")])[0].status).toBe("max_iterations");
  });
});

test.each(["nelder-mead", "cmaes"])("%s finds an edge, which has no slope", (method) => {
  const model = { s: { formula: "where(x > edge, h, 0)", edge: { value: 3, min: 0, max: 10 }, h: 1 } };
  const [row] = fitRows({ model, fit: { method } }, [sampled((x) => (x > 6.1 ? 2 : 0))]);
  expect(row).toMatchObject({ status: "converged", s_h: expect.closeTo(2, 1), s_edge_err: NaN });
  expect(row.s_edge).toBeGreaterThanOrEqual(6);
  expect(row.s_edge).toBeLessThan(37 / 6);
});

describe.each([{ method: "cmaes" }, { multistart: 60 }, { method: "nelder-mead", multistart: 60 }])("%j", (fit) => {
  test("finds a frequency that a local fit misses", () => {
    const model = { w: { formula: "a * sin(k * x)", a: { value: 1, min: 0 }, k: { value: 1, min: 0.1, max: 8 } } };
    const data = [sampled((x) => 2 * Math.sin(5.3 * x))];
    expect(fitRows({ model }, data)[0].cost).toBeGreaterThan(50);
    const [row] = fitRows({ model, fit }, data);
    expect(row).toMatchObject({ status: "converged", w_k: expect.closeTo(5.3, 2), w_a: expect.closeTo(2, 1) });
  });

  test("leaves a start at which the model is not finite", () => {
    const model = { r: { formula: "sqrt(a - 3) * x", a: 2 } };
    const data = [sampled((x) => 2 * x)];
    expect(fitRows({ model }, data)[0].status).toBe("failed");
    expect(fitRows({ model, fit }, data)[0]).toMatchObject({ status: "converged", r_a: expect.closeTo(7, 1) });
  });

  test("fails cleanly where it is finite nowhere", () => {
    const [row] = fitRows({ model: { r: { formula: "sqrt(-1 - a * a) * x", a: 2 } }, fit }, [sampled((x) => x)]);
    expect(row).toMatchObject({ status: "failed", cost: NaN, r_a: NaN });
  });

  test("keeps alike peaks in their order", () => {
    const peak = (x0: number) => ({ type: "gaussian", x0, ampli: 1, fwhm: 0.3 });
    const curve = (x: number): number => 3 * 2 ** (-16 * (x - 6) ** 2) + 2 * 2 ** (-16 * (x - 8.5) ** 2);
    for (const seed of [1, 2, 3]) {
      const [row] = fitRows({ model: { left: peak(5), right: peak(7) }, fit: { ...fit, seed } }, [sampled(curve)]);
      expect(row).toMatchObject({ left_x0: expect.closeTo(6, 1), right_x0: expect.closeTo(8.5, 1) });
    }
  });
});

test("an equally good minimum is named, and the recipe's start decides between them", () => {
  const model = { q: { formula: "a * a * x", a: { value: -1, min: -5, max: 5 } } };
  const [row] = fitRows({ model, fit: { multistart: 40 } }, [sampled((x) => 4 * x)]);
  expect(row).toMatchObject({ q_a: expect.closeTo(-2, 2), q_a_rival: expect.closeTo(2, 2), starts: 40 });
  expect(row.rival_cost / row.cost).toBeCloseTo(1, 6);
  expect(Math.abs(row.starts_agreeing - 20)).toBeLessThan(10);
  expect(row.reason).toContain("a rival minimum fits about as well");
});

test("a target ends the search", () => {
  const fit = { method: "cmaes", cmaes: { target: 1e9 } };
  expect(fitRows({ model: DECAY, fit }, [peerSpectrum("poisson")])[0].starts).toBe(1);
});

test.each([{ method: "cmaes" }, { multistart: 20 }])(
  "under %j a row depends on the seed, not on its company",
  (search) => {
    const batch = peaks(3, 30, (clean, random) => clean * Math.exp(0.1 * random.normal()));
    const model = { ...PEAK, p: { ...PEAK.p, fwhm: { prior: { mean: 19, sd: 2 } } } };
    const fit = { ...search, loss: "log_error", profile: ["p.x0"], significance: ["p"], mcmc: { steps: 40 } };
    const last = (seed: number, first: number) =>
      fitRows({ model, fit: { ...fit, seed } }, [sliceBatch(batch, first, 3)]).at(-1);
    const alone = last(1, 2);
    expect(last(1, 0)).toEqual(alone);
    expect(last(2, 2).p_x0_mcmc_mean).not.toBe(alone.p_x0_mcmc_mean);
  },
);

describe.each(["chi2", "log_error"])("under %s a roughness, which has no slope at its bound,", (loss) => {
  const model = (start: number) => ({ r: { formula: "a * exp(-(s * x)**2)", a: 1, s: { value: start, min: 0 } } });

  test("ends there if that is the minimum", () => {
    const [row] = fitRows({ model: model(0.1), fit: { loss } }, [sampled((x) => 2 + 0.01 * x)]);
    expect(row).toMatchObject({ status: "converged", r_s: 0, reason: expect.stringContaining("on a bound: r_s") });
  });

  test("leaves it if not", () => {
    const [row] = fitRows({ model: model(0), fit: { loss } }, [sampled((x) => 2 * Math.exp(-((0.1 * x) ** 2)))]);
    expect(row).toMatchObject({ status: "converged", r_s: expect.closeTo(0.1, 2) });
  });
});
