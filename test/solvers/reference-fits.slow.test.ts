import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { generatePeaks5, peaks5Recipe } from "../../bench/peaks5.js";
import { seededRandom } from "../../shared/numerics/random.js";
import { fitRows, readBatches, referenceMaps } from "../engine/fitting.js";
import { worstError } from "../kernels/harness.js";
import { hasOpenCl } from "../kernels/opencl/device.js";
import { hasReferenceData, referenceData } from "../reference-data.js";

const problems = hasReferenceData ? JSON.parse(readFileSync(referenceData("nist/problems.json"), "utf8")) : [];

async function fitNist(problem, start, fit = {}, device = "js") {
  const model = {
    m: { formula: problem.formula, ...Object.fromEntries(start.map((value, i) => [`b${i + 1}`, value])) },
  };
  return fitRows({ model, fit }, await readBatches(referenceData("nist", problem.file)), device)[0];
}

describe.skipIf(!hasReferenceData)("NIST's certified problems", () => {
  test("all 27 are there", () => {
    expect(problems).toHaveLength(27);
  });

  // OpenCL compiles slowly, so it gets two of the hardest problems unless all are asked for.
  const isForOpenCl = ({ name }) =>
    hasOpenCl && (process.env.FITMILL_ALL_CASES || ["MGH10", "Bennett5"].includes(name));
  const devicesFor = (problem) => ["cpu", "js", ...(isForOpenCl(problem) ? ["opencl"] : [])];
  const starts = problems.flatMap((problem) =>
    ["start1", "start2"].flatMap((start) => devicesFor(problem).map((device) => ({ problem, start, device }))),
  );
  test.each(starts)(
    "$problem.name from $start on $device has 4 digits by default, 6 when tight, and 3 in the errors",
    async ({ problem, start, device }) => {
      for (const [fit, limit] of [
        [{}, 1e-4],
        [{ tolerance: 1e-12 }, 1e-6],
      ] as const) {
        const row = await fitNist(problem, problem[start], fit, device);
        const found = (suffix) => problem.certified.map((_, i) => row[`m_b${i + 1}${suffix}`]);
        expect(row.status).toBe("converged");
        expect(worstError(found(""), problem.certified)).toBeLessThan(limit);
        expect(worstError(found("_err"), problem.certified_sd)).toBeLessThan(1e-3);
      }
    },
  );

  test.each(problems)("$name from 20 wild starts is called converged only at a true minimum", async (problem) => {
    const random = seededRandom(1);
    for (let k = 0; k < 20; k++) {
      const start = problem[k % 2 ? "start1" : "start2"].map((value) => value * 10 ** random.uniform(-1, 1));
      const row = await fitNist(problem, start);
      if (row.status !== "converged" || row.chi2 < problem.rss * 1.0001 + 1e-20) continue;
      // No NIST model is redundant. And from a minimum, a slight push leads back and not further down.
      expect(row.reason, `from ${start}`).not.toMatch(/not determined/);
      const pushed = start.map((_, i) => row[`m_b${i + 1}`] * (1 + 1e-5 * random.normal()));
      expect((await fitNist(problem, pushed)).chi2 / row.chi2, `from ${start}`).toBeGreaterThan(1 - 1e-5);
    }
  });

  test.each([
    // The ordinary descent ends with two rates merged, and then with a peak gone to infinity.
    ["Lanczos3", [2.688, 1.798, 37.59, 2.938, 2.149, 0.9319], "converged"],
    ["Lanczos2", [2.902, 8.288, 31.67, 42.52, 12.47, 4.824], "converged"],
    ["Gauss2", [234.8, 0.002622, 24.58, 36.47, 61.53, 39.5, 332.9, 6.595], "failed"],
    ["BoxBOD", [100, 1000], "failed"],
    ["Eckerle4", [1, 5, 3000], "failed"],
    ["Eckerle4", [5.73, 36.1, 1390], "failed"],
    ["MGH09", [2500, 3900, 4150, 3900], "converged"],
    ["Rat42", [40, -1e6, 1e5], "failed"],
  ])("%s from %j ends as %s, and is right only if it converged", async (name, start, status) => {
    const problem = problems.find((each) => each.name === name);
    const row = await fitNist(problem, start);
    expect(row.status).toBe(status);
    expect(row.status === "converged").toBe(row.chi2 < problem.rss * 1.0001);
  });
});

describe.skipIf(!hasReferenceData)("real maps", () => {
  test.each(hasReferenceData ? referenceMaps() : [])(
    "$file matches SciPy",
    async ({ path, recipe, parameters, reference }) => {
      const rows = fitRows(recipe, await readBatches(path), "cpu");
      const pairs = reference
        .map((expected, i) => [expected, rows[i]])
        .filter(([expected]) => expected.well_determined);
      const asGood = pairs.filter(
        ([expected, row]) => row.status === "converged" && row.chi2 <= expected.chi2 * (1 + 1e-6),
      );
      expect(asGood.length / pairs.length).toBeGreaterThanOrEqual(0.99);
      for (const [expected, row] of asGood.filter(([expected, row]) => row.chi2 >= expected.chi2 * (1 - 1e-6))) {
        for (const name of parameters)
          expect(Math.abs(row[name] - expected[name]) / row[`${name}_err`]).toBeLessThan(0.05);
      }
    },
  );
});

test("on peaks5, one-sigma errors cover the truth 66 to 70% of the time", () => {
  const { batch, truth } = generatePeaks5(1500, { seed: 11 });
  const rows = fitRows(peaks5Recipe(), [batch], "cpu");
  const hits = Object.entries(truth).flatMap(([name, values]) =>
    rows.map((row, i) => Math.abs(row[name] - values[i]) <= row[`${name}_err`]),
  );
  const coverage = hits.filter(Boolean).length / hits.length;
  expect(coverage).toBeGreaterThan(0.66);
  expect(coverage).toBeLessThan(0.7);
});
