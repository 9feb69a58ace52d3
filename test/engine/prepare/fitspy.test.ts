import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { createFitter } from "../../../engine/fitter.js";
import { SpectrumProblemBuilder } from "../../../engine/problem.js";
import { withRecipe } from "../../../library/load-recipe.js";
import { composeModel } from "../../../models/compose.js";
import { checkRecipe } from "../../../shared/recipe/recipe-check.js";
import { Fit } from "../../../solvers/fit.js";
import { openBytes } from "../../formats/read-all.js";
import { hasReferenceData, referenceData } from "../../reference-data.js";

const path = (name) => referenceData("spectra/fitspy", name);
const cases = hasReferenceData ? JSON.parse(readFileSync(path("expected.json"), "utf8")) : [];

describe.skipIf(!hasReferenceData)("fitspy's own results", () => {
  it.each(cases)("$id is prepared, masked and fitted alike", async (expected) => {
    const loaded = await withRecipe(path(expected.model), async (recipe) => recipe);
    // fitspy does not save this coefficient with the model.
    const spikes = expected.outliers_coef ? { threshold: false, across_map: expected.outliers_coef } : undefined;
    const recipe = spikes ? checkRecipe({ ...loaded, prepare: { ...loaded.prepare, spikes } }) : loaded;
    const dataset = await openBytes(readFileSync(path(expected.spectrum)), {
      weights: true,
      spike_ceiling: Boolean(spikes),
    });
    const row = expected.map_row ?? 0;
    const { value: batch } = await dataset.batches()[Symbol.asyncIterator]().next();
    const model = composeModel(recipe.model);
    const { read, y, dropped } = new SpectrumProblemBuilder(recipe, model).forBatch(batch)(
      row,
      new Fit(model),
    ).prepared;

    expect([...read.x]).toEqual(expected.x.map((x) => expect.closeTo(x, 6)));
    expect(
      Math.max(...y.map((value, i) => Math.abs(value - expected.y[i]) / Math.max(1, Math.abs(expected.y[i])))),
    ).toBeLessThan(1e-6);
    expect([...y].map((_, i) => 1 - (dropped?.[i] ?? 0))).toEqual(expected.mask);
    const fitter = createFitter(recipe, "js");
    const chi2 = fitter.fit([batch], () => {}).get("chi2")[row];
    fitter.dispose();
    expect(chi2 / expected.chi2_polished).toBeLessThan(1.001);
  });
});
