import { readFileSync } from "node:fs";
import { setImmediate as letMessagesIn } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { generatePeaks5, peaks5Recipe } from "../../bench/peaks5.js";
import { fitRows, readBatches, referenceMaps } from "../engine/fitting.js";
import { worstError } from "../kernels/harness.js";
import { hasReferenceData, referenceData } from "../reference-data.js";

const problems = hasReferenceData ? JSON.parse(readFileSync(referenceData("nist/problems.json"), "utf8")) : [];

async function fitNist(problem, start, fit = {}, device = "js") {
  const model = {
    m: { formula: problem.formula, ...Object.fromEntries(start.map((value, i) => [`b${i + 1}`, value])) },
  };
  return fitRows({ model, fit }, await readBatches(referenceData("nist", problem.file)), device)[0];
}

describe.skipIf(!hasReferenceData)("NIST's certified problems", () => {
  test.each(["cpu", "js"])(
    "all 54 starts reach 4 digits by default, 6 when tight, and 3 in the errors, on %s",
    async (device) => {
      expect(problems).toHaveLength(27);
      for (const problem of problems) {
        await letMessagesIn();
        for (const start of ["start1", "start2"]) {
          for (const [fit, limit] of [
            [{}, 1e-4],
            [{ tolerance: 1e-12 }, 1e-6],
          ] as const) {
            const row = await fitNist(problem, problem[start], fit, device);
            const found = (suffix) => problem.certified.map((_, i) => row[`m_b${i + 1}${suffix}`]);
            const label = `${problem.name} ${start}`;
            expect(row.status, label).toBe("converged");
            expect(worstError(found(""), problem.certified), label).toBeLessThan(limit);
            expect(worstError(found("_err"), problem.certified_sd), label).toBeLessThan(1e-3);
          }
        }
      }
    },
  );

  test.each([
    ["BoxBOD", [100, 1000]],
    ["Eckerle4", [1, 5, 3000]],
    ["Eckerle4", [5.73, 36.1, 1390]],
    ["MGH09", [2500, 3900, 4150, 3900]],
    ["Rat42", [40, -1e6, 1e5]],
  ])("%s from %j is right or not called converged", async (name, start) => {
    const problem = problems.find((each) => each.name === name);
    const row = await fitNist(problem, start);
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
