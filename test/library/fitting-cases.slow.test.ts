// The expected values are those in each case's README: the simulated truth, or SciPy's fit from it. The other cases are in
// init.slow.test.ts, report/findings.slow.test.ts and solvers/ill-conditioned/far-from-zero.slow.test.ts.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { run } from "../../dist/index.js";
import { mend } from "../../library/mend.js";
import { columnsOf } from "../activities/fixtures.js";
import { sandbox } from "../cli/sandbox.js";
import { hasReferenceData, referenceData } from "../reference-data.js";

function copyOf(name: string, recipeName = "recipe.yaml") {
  const source = referenceData("cases", "fitting", name);
  const { folder } = sandbox(
    Object.fromEntries(readdirSync(source).map((file) => [file, readFileSync(join(source, file))])),
  );
  const [recipe, out] = [join(folder, recipeName), join(folder, "out")];
  return {
    async fit() {
      await run(recipe, { out, threads: 1 });
      const { diagnoses } = JSON.parse(readFileSync(join(out, "summary.json"), "utf8"));
      return { diagnoses, columns: await columnsOf(out) };
    },
    mend: () => mend(out, recipe, { write: true }),
  };
}

function expectWithin(values: number[], low: number, high: number): void {
  expect(values.filter((value) => !(value >= low && value <= high))).toEqual([]);
}

describe.skipIf(!hasReferenceData)("the reference cases", () => {
  test.each([
    ["counts-without-sigma", "uneven_noise", { p_ampli: 2000, bg_c: 5 }],
    ["arpls-eats-tails", "baseline_bias", { p_fwhm: 12, p_area: 1885 }],
    ["misfit-everywhere", "misfit", { p_fwhm: 12, p_x0: 500, extra_x0: 520 }],
    ["noise-estimate-resampled", "correlated_noise", { p_x0: 500 }],
    ["noise-poisson-bias", "few_counts", { bg_c: 3, p_ampli: 30 }],
    ["smoothed-noise", "correlated_noise", { p_x0: 500 }],
  ])("%s is diagnosed as %s, and once mended its intervals hold the truth", async (name, kind, truths) => {
    const copy = copyOf(name);
    expect((await copy.fit()).diagnoses).toMatchObject([{ kind }]);
    await copy.mend();
    const { diagnoses, columns } = await copy.fit();
    expect(diagnoses).toEqual([]);
    for (const [column, truth] of Object.entries(truths)) {
      const [values, errors] = [columns[column], columns[`${column}_err`]];
      const held = values.filter((value, row) => Math.abs(value - truth) <= 1.96 * errors[row]).length;
      // Three standard deviations of a binomial count below 95%.
      expect(held, column).toBeGreaterThan(0.95 * values.length - 3 * Math.sqrt(0.95 * 0.05 * values.length));
    }
  });

  test("absent-peak-detected: the peak that was not simulated is detected in no row", async () => {
    const { columns } = await copyOf("absent-peak-detected").fit();
    expect(new Set(columns.status)).toEqual(new Set(["converged"]));
    expect(new Set(columns.not_detected)).toEqual(new Set(["a"]));
  });

  test("absent-peak-fails-frame: each frame converges, with a phase absent and errors for the other", async () => {
    const { columns } = await copyOf("absent-peak-fails-frame", "r.yaml").fit();
    expect(columns.status).toEqual(Array(4).fill("converged"));
    columns.not_detected.forEach((absent: string, row: number) => {
      const present = ["a111", "a200", "b110"].filter((peak) => !absent.includes(peak));
      expect([["a111", "a200"], ["b110"]]).toContainEqual(present);
      for (const peak of present) expect(columns[`${peak}_x0_err`][row]).toBeGreaterThan(0);
    });
  });

  test("curved-background-starts: every row finds the line", async () => {
    const { columns, diagnoses } = await copyOf("curved-background-starts").fit();
    // The simulated widths are from 8 to 12.
    expectWithin(
      columns.p_fwhm.map((width, row) => Math.max(0, Math.abs(width - 10) - 2) / columns.p_fwhm_err[row]),
      0,
      3,
    );
    expectWithin(columns.chi2_reduced, 0.7, 1.3);
    expect(diagnoses).toEqual([]);
  });

  test("peak-names-swap: the first component is the left one in every row", async () => {
    const { columns } = await copyOf("peak-names-swap").fit();
    expectWithin(columns.a_x0, 459.5, 470.5);
  });

  test("shoulder-missed: the fit is SciPy's from the truth", async () => {
    expect((await copyOf("shoulder-missed").fit()).columns).toMatchObject({
      chi2: [expect.closeTo(283.3, 1)],
      a_x0: [expect.closeTo(500.59, 2)],
      b_x0: [expect.closeTo(515.19, 2)],
    });
  });

  test("vanished-peak-stays-dead: the fit is SciPy's from the truth, and the dip is a misfit", async () => {
    const { columns, diagnoses } = await copyOf("vanished-peak-stays-dead").fit();
    expect(columns).toMatchObject({
      chi2: [expect.closeTo(9819, 0)],
      b_x0: [expect.closeTo(625, 0)],
      b_fwhm: [expect.closeTo(90, 0)],
    });
    expect(diagnoses).toMatchObject([{ kind: "misfit", message: expect.stringMatching(/below it near x = 5[12]\d/) }]);
  });
});
