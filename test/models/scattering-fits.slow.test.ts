import { readFileSync } from "node:fs";
import { describe, expect, test, vi } from "vitest";
import { run } from "../../dist/index.js";
import { columnsOf } from "../activities/fixtures.js";
import { sasmodelsFolder } from "../python.js";
import { hasReferenceData, referenceData } from "../reference-data.js";
import { temporaryFolder } from "../temporary-folder.js";

const FITS = hasReferenceData ? JSON.parse(readFileSync(referenceData("sas", "fits.json"), "utf8")) : [];

function recipeOf({ file, model, params, q_min, q_max }, name = "m") {
  const entries = Object.entries(params).map(([key, spec]) => {
    if (spec.same_as) return [key, { expr: spec.same_as }];
    return [key, typeof spec === "object" || /_pd_|_mode$/.test(key) ? spec : { fixed: spec }];
  });
  return {
    data: referenceData("sas", file),
    prepare: { range: [q_min, q_max] },
    model: { [name]: { type: model, ...Object.fromEntries(entries) } },
  };
}

describe.skipIf(!hasReferenceData)("real curves", () => {
  test.each(FITS)("$id lands where sasmodels and MINPACK do", async (fit) => {
    if (fit.model?.includes("hayter")) vi.stubEnv("FITMILL_MODEL_PATH", sasmodelsFolder());
    const datasets = fit.datasets?.map((each) => [each.name, { ...recipeOf(each, each.name), index: each.dataset }]);
    const out = temporaryFolder();
    await run(datasets ? { datasets: Object.fromEntries(datasets) } : recipeOf(fit), { out, threads: 1 });
    const columns = await columnsOf(out);
    const { params, stderr } = fit.result_fine_smearing ?? fit.result;
    expect([columns.status, columns.points]).toEqual([["converged"], [fit.result.n_points]]);
    for (const [name, value] of Object.entries(params)) {
      const column = datasets ? name.replace(".", "_") : `m_${name}`;
      const error = (stderr ?? fit.result.stderr)[name];
      expect(Math.abs(columns[column][0] - value) / error, name).toBeLessThan(0.2);
      expect(columns[`${column}_err`][0] / error, name).toBeCloseTo(1, 1);
    }
  });
});
