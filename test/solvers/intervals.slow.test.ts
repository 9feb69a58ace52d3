import { describe, expect, test } from "vitest";
import { NINETY_FIVE, studentDeviate } from "../../shared/numerics/student.js";
import { fitRows, spectrum } from "../engine/fitting.js";
import { coverageMisses, DECAY, PEAK, PEERS, peaks, peerSpectrum } from "./simulated.js";

const ENDS = ["profile_low68", "profile_high68", "profile_low95", "profile_high95", "upper_limit"];
const FIVE = [0, 1, 2, 3, 4];

test("on 500 spectra, profiles and posteriors cover the truth at 68% and 95%", { timeout: 120_000 }, () => {
  const batch = peaks(500, 24, (clean, random) => clean + 0.7 * random.normal());
  const fit = { profile: true, mcmc: { steps: 150, move: "gaussian" } };
  const rows = fitRows({ model: PEAK, fit }, [batch], "cpu");
  for (const kind of ["profile", "mcmc"]) {
    for (const [level, rate] of Object.entries({ 68: 0.6827, 95: 0.95 })) {
      const interval = (row, column) => [row[`${column}_${kind}_low${level}`], row[`${column}_${kind}_high${level}`]];
      expect(Math.max(...coverageMisses(rows, rate, interval))).toBeLessThan(3);
    }
  }
});

describe("profiles", () => {
  test("have SciPy's uneven ends", () => {
    const [row] = fitRows({ model: DECAY, fit: { loss: "poisson", profile: ["d.k"] } }, [peerSpectrum("poisson")]);
    ENDS.forEach((end, i) => {
      expect(Math.abs(row[`d_k_${end}`] - PEERS.poisson.rate_ends[i]) / row.d_k_err).toBeLessThan(1e-3);
    });
    expect(row).not.toHaveProperty("d_a_upper_limit");
  });

  test("are Student's intervals without sigma", () => {
    const [row] = fitRows({ model: { b: { type: "constant" } }, fit: { profile: true } }, [
      spectrum(FIVE, [4, 6, 5, 7, 3]),
    ]);
    expect(row.b_c_profile_high95).toBeCloseTo(5 + 2.776445 * Math.SQRT1_2, 4);
    const tabulated = { 1: 12.7062, 2: 4.30265, 7: 2.36462, 120: 1.97993 };
    for (const [freedom, t] of Object.entries(tabulated))
      expect(studentDeviate(NINETY_FIVE, +freedom)).toBeCloseTo(t, 4);
  });

  test("give a line that is not there an upper limit", () => {
    const model = { l: { formula: "s * x", s: { value: 1, min: 0 } } };
    const [row] = fitRows({ model, fit: { profile: true } }, [spectrum([0, 1], [0, -0.5], [1, 1])]);
    expect(row).toMatchObject({
      l_s: 0,
      l_s_profile_low95: 0,
      reason: expect.stringContaining("ends at a bound: l_s"),
    });
    expect(row.l_s_upper_limit).toBeCloseTo(Math.sqrt(0.25 + 2.705543) - 0.5, 3);
  });

  test("are null on a side that the data leave open", () => {
    const model = { r: { formula: "exp(-k * x)", k: 1 } };
    const [row] = fitRows({ model, fit: { profile: true } }, [spectrum([0, 1], [1, 0.15], [0.1, 0.1])]);
    expect(row.r_k_profile_high68).toBeCloseTo(-Math.log(0.05), 3);
    expect(row).toMatchObject({ r_k_profile_high95: NaN, reason: expect.stringContaining("sets no limit: r_k") });
  });
});

describe("significance", () => {
  const batch = peaks(1, 40, (clean, random) => clean + 4 * random.normal(), 4);

  test("is the chi-square of the model without the component, less its own", () => {
    const [both] = fitRows({ model: PEAK, fit: { significance: ["p", "b"] } }, [batch]);
    for (const [name, model] of [
      ["p", { b: PEAK.b }],
      ["b", { p: PEAK.p }],
    ])
      expect(both[`${name}_delta_chi2`]).toBeCloseTo(fitRows({ model }, [batch])[0].chi2 - both.chi2, 5);
  });

  test("needs a factor that can be set to zero", () => {
    const model = { ...PEAK, f: { formula: "exp(-k * x)", k: 1 } };
    expect(() => fitRows({ model, fit: { significance: ["f"] } }, [batch])).toThrow("f cannot be taken out");
  });
});

describe("MCMC", () => {
  const model = {
    d: {
      formula: "a * exp(-k * x) + c",
      a: { min: 0, prior: { mean: 3, sd: 1 } },
      k: { value: 1, min: 0, max: 5 },
      c: { value: 0.3, min: 0 },
    },
  };
  const sampled = (mcmc) => fitRows({ model, fit: { mcmc } }, [peerSpectrum("posterior", 0.7)], "cpu")[0];

  test.each(["stretch", "gaussian"])("with the %s move agrees with emcee", (move) => {
    const row = sampled({ move, walkers: 64, steps: 12_000, keep: 2000 });
    const { statistics, tau, acceptance } = PEERS.posterior;
    ["a", "k", "c"].forEach((name, j) => {
      for (const [statistic, values] of Object.entries(statistics)) {
        // A 2.5% quantile in a long tail is the least certain.
        const allowed = statistic.endsWith("95") ? 0.15 : 0.05;
        expect(Math.abs(row[`d_${name}_mcmc_${statistic}`] - values[j]) / statistics.sd[j]).toBeLessThan(allowed);
      }
    });
    expect(row.mcmc_warning).toBeNull();
    if (move === "gaussian") return;
    expect(row.mcmc_acceptance).toBeCloseTo(acceptance, 2);
    expect(Math.abs(row.mcmc_tau / tau - 1)).toBeLessThan(0.2);
  });

  test("goes on until it has converged, or says that it has not", () => {
    const row = sampled(true);
    expect(row.mcmc_warning).toBeNull();
    expect(row.mcmc_steps - row.mcmc_burn_in).toBeGreaterThanOrEqual(50 * row.mcmc_tau);
    expect(sampled({ steps: 100 })).toMatchObject({
      status: "converged",
      mcmc_warning: expect.stringContaining("autocorrelation times"),
      reason: expect.stringContaining("MCMC has not converged"),
    });
  });

  test("warns of a parameter that the data do not hold", () => {
    const loose = { l: { formula: "(a + b) * x", a: 1, b: 1 } };
    const [row] = fitRows({ model: loose, fit: { mcmc: { max_steps: 2000 } } }, [
      spectrum(FIVE, [0, 2.1, 3.9, 6.2, 8]),
    ]);
    expect(row.mcmc_warning).toContain("not converged");
  });

  test("under log_error has the mean residual as its temperature, unless given one", () => {
    const run = (mcmc) =>
      fitRows({ model: DECAY, fit: { loss: "log_error", mcmc } }, [peerSpectrum("log_error")], "cpu")[0];
    const [estimated, cold] = [run(true), run({ temperature: 1e-5 })];
    expect(estimated.mcmc_temperature).toBeCloseTo(PEERS.log_error.cost / 38, 5);
    expect(cold.d_k_mcmc_sd).toBeLessThan(estimated.d_k_mcmc_sd / 20);
  });
});
