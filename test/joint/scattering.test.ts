import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { createFitter } from "../../activities/fitting/fitter.js";
import { joinBatches } from "../../activities/joint/group-batch.js";
import { checkRecipe } from "../../shared/recipe-check.js";
import type { SpectrumBatch } from "../../shared/spectra.js";
import { hasReferenceData, referenceData } from "../reference-data.js";

/** A curve of a canSAS file, with the resolution that the peer used. */
function curveOf({ file, dataset, smearing }): SpectrumBatch {
  const text = readFileSync(referenceData("sas", file), "utf8").split("<SASdata")[1 + dataset];
  const column = (tag: string): Float64Array =>
    Float64Array.from(text.matchAll(new RegExp(`<${tag} [^>]*>([^<]*)`, "g")), ([, value]) => Number(value));
  const resolution = { pinhole: { dq: column("Qdev") }, slit: { slit_length: column("dQl") } }[smearing];
  const q = column("Q");
  return {
    count: 1,
    points: q.length,
    axes: { q, ...resolution },
    y: column("I"),
    sigma: column("Idev"),
    variables: {},
  };
}

function datasetOf({ name, model, params, q_min, q_max }): [string, object] {
  const keys = Object.entries<{ same_as?: string }>(params).map(([key, spec]) => {
    if (/_pd_|_mode$/.test(key)) return [key, spec];
    return [key, typeof spec === "number" ? { fixed: spec } : spec.same_as ? { expr: spec.same_as } : spec];
  });
  return [name, { prepare: { range: [q_min, q_max] }, model: { type: model, ...Object.fromEntries(keys) } }];
}

describe.skipIf(!hasReferenceData).each(["cpu", "js"] as const)("on %s", (device) => {
  test.each(["aot-three-contrasts", "latex-sans-usans"])("%s agrees with sasmodels", (id) => {
    const peer = JSON.parse(readFileSync(referenceData("sas/fits.json"), "utf8")).find((each) => each.id === id);
    const recipe = checkRecipe({ datasets: Object.fromEntries(peer.datasets.map(datasetOf)) });
    const columns = createFitter(recipe, device).fit([joinBatches(peer.datasets.map(curveOf), 1)], () => {});
    const found = (name: string): number => Number(columns.get(name.replace(".", "_"))?.[0]);
    const { params, stderr, chi2 } = peer.result_fine_smearing ?? peer.result;
    for (const name of Object.keys(params)) {
      expect(Math.abs(found(name) - params[name]) / stderr[name], name).toBeLessThan(0.2);
      expect(Math.abs(found(`${name}_err`) / stderr[name] - 1), name).toBeLessThan(0.01);
    }
    expect(Math.abs(found("chi2") / chi2 - 1)).toBeLessThan(0.01);
    for (const { name, n_points } of peer.result.per_dataset) expect(found(`points_${name}`)).toBe(n_points);
  });
});
