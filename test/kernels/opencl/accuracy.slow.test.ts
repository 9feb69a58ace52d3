import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { fitRows, readBatches, referenceMaps, spectrum } from "../../engine/fitting.js";
import { hasReferenceData } from "../../reference-data.js";
import { compiled, linspace, worstError } from "../harness.js";
import { randomFormula, START } from "../random-formula.js";
import { hasOpenCl } from "./device.js";

const single = (recipe) => ({ ...recipe, fit: { precision: "single" } });

describe.skipIf(!hasOpenCl)("OpenCL", () => {
  test.each([
    ["double", 1e-12, 10],
    ["single", 1e-4, 5],
  ])("in %s agrees with JavaScript on random formulas", (precision, limit, numRuns) => {
    const property = fc.property(randomFormula, fc.integer({ min: 2, max: 300 }), (formula, points) => {
      const x = linspace(-1, 1.5, points);
      const data = [undefined, x.map(Math.cos), x.map((value) => 2 + value)] as const;
      const [device, js] = [compiled(formula, START, "opencl", precision), compiled(formula, START)];
      for (const routine of ["curve", "cost", "normal"]) {
        const expected = js.run(routine, x, ...data);
        expect(worstError(device.run(routine, x, ...data), expected, Math.max(...expected.map(Math.abs)))).toBeLessThan(
          limit,
        );
      }
      device.kernel.dispose();
    });
    fc.assert(property, { seed: 3, numRuns, endOnFailure: true });
  });

  test("60 free parameters, on more points than one launch takes", () => {
    const terms = { a: Array.from({ length: 60 }, (_, k) => 1 / (k + 1)) };
    const formula = "sum(a[k] / (1 + (x - k)**2) for k in range(60))";
    const x = linspace(0, 60, 9001);
    const [device, js] = ["opencl", "js"].map((name) => compiled(formula, terms, name));
    for (const routine of ["curve", "cost", "normal"])
      expect(worstError(device.run(routine, x), js.run(routine, x))).toBeLessThan(1e-12);
  });

  test.skipIf(!hasReferenceData).each(hasReferenceData ? referenceMaps() : [])(
    "$file matches the CPU",
    async ({ path, recipe, parameters, reference }) => {
      const batches = await readBatches(path);
      const cpu = fitRows(recipe, batches, "cpu");
      const chi2 = (rows) => rows.map((row) => row.chi2);
      expect(worstError(chi2(fitRows(recipe, batches, "opencl")), chi2(cpu))).toBeLessThan(1e-8);

      const rough = fitRows(single(recipe), batches, "opencl");
      const judged = reference.filter((row) => row.well_determined).map(({ index }) => index);
      const isNear = (row) =>
        parameters.every((name) => Math.abs(rough[row][name] - cpu[row][name]) < 0.1 * cpu[row][`${name}_err`]) &&
        parameters.every((name) => Math.abs(rough[row][`${name}_err`] / cpu[row][`${name}_err`] - 1) < 0.01);
      expect(judged.filter(isNear).length / judged.length).toBeGreaterThanOrEqual(0.99);
    },
  );

  test("single precision resolves a line that is narrower than its own spacing of x", () => {
    // Floats near 1e5 are 0.008 apart.
    const x = linspace(1e5 - 0.02, 1e5 + 0.02, 200);
    const y = x.map((at, i) => 50 / (1 + 4 * ((at - 100000.0012) / 0.004) ** 2) + 5 + 0.1 * Math.sin(i * i));
    const recipe = { model: { p: { type: "lorentzian" }, b: { type: "constant" } } };
    const [[exact], [rough]] = [fitRows(recipe, [spectrum(x, y)]), fitRows(single(recipe), [spectrum(x, y)], "opencl")];
    expect(Math.abs(rough.p_x0 - exact.p_x0)).toBeLessThan(0.01 * exact.p_x0_err);
  });
});
