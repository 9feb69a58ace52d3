import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { fitRows, readBatches } from "../engine/fitting.js";
import { hasReferenceData, referenceData } from "../reference-data.js";

const read = (name: string) =>
  hasReferenceData ? JSON.parse(readFileSync(referenceData("cdsaxs", name), "utf8")) : [];
const SEARCH = { method: "cmaes", loss: "log_error" };

function lineOf({ model, start, fixed, bounds }) {
  const parameters = Object.entries(start).map(([name, values]) => {
    const unit = name.endsWith("angles") ? 180 / Math.PI : 1;
    const one = (value: number) => {
      if (fixed.includes(name)) return name === "n1" || name === "n2" ? value : { fixed: value };
      return { value: value * unit, min: bounds[name][0] * unit, max: bounds[name][1] * unit };
    };
    return [name, Array.isArray(values) ? values.map(one) : one(values as number)];
  });
  return { line: { type: model, ...Object.fromEntries(parameters) } };
}

describe.skipIf(!hasReferenceData)("CD-SAXS", () => {
  test.each([0, 1])("problem %i reaches the best known log-error for ten seeds", async (number) => {
    const problem = read("fits.json")[number];
    const batches = await readBatches(referenceData("cdsaxs", problem.file));
    for (let seed = 0; seed < 10; seed++) {
      // Later runs can only lower the cost, so the target saves time and hides nothing.
      const target = 1.005 * problem.best_known.log_error;
      const fit = { ...SEARCH, seed, cmaes: seed > 0 ? { target } : {} };
      const [row] = fitRows({ model: lineOf(problem), fit }, batches, "cpu");
      expect(row.status).toBe("converged");
      expect(row.cost).toBeLessThan(target);
      expect(row.line_bot_cd).toBeCloseTo(problem.best_known.params.bot_cd, 1);
    }
  });

  test("a start that defeats the local fit does not defeat the search", async () => {
    const [, problem] = read("fits.json");
    const model = lineOf({ ...problem, start: { ...problem.start, heights: 35, bot_cd: 32, overlay: -8, top_cd: 14 } });
    const batches = await readBatches(referenceData("cdsaxs", problem.file));
    const best = problem.best_known.log_error;
    expect(fitRows({ model, fit: { loss: "log_error" } }, batches, "cpu")[0].cost).toBeGreaterThan(2 * best);
    for (const seed of [1, 2])
      expect(fitRows({ model, fit: { ...SEARCH, seed } }, batches, "cpu")[0].cost).toBeLessThan(1.005 * best);
  });

  test.each([0, 1])("the measured grating reaches mark %i", async (number) => {
    const mark = read("measured_grating_fits.json")[number];
    const [batch] = await readBatches(referenceData("cdsaxs", mark.file));
    const { qx, qz } = batch.axes;
    const y = batch.y.map((value, i) => (mark.selection === "all" || Math.abs(qz[i]) <= qx[i] ? value : NaN));
    const start = { heights: [50], langles: [1.2], bot_cd: 160, dwx: 1, dwz: 1, i0: 0.02, bkg_cste: 1 };
    const bounds = {
      heights: [20, 120],
      langles: [0.7, 1.57],
      bot_cd: [80, 220],
      dwx: [0, 6],
      dwz: [0, 6],
      i0: [1e-4, 1],
      bkg_cste: [0.01, 10],
    };
    const [row] = fitRows(
      { model: lineOf({ model: mark.model, start, fixed: [], bounds }), fit: SEARCH },
      [{ ...batch, y }],
      "cpu",
    );
    expect(row).toMatchObject({ status: "converged", points: mark.points });
    expect(row.cost).toBeLessThanOrEqual(mark.log_error * (1 + 1e-6));
  });
});
