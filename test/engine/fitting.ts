import { readFileSync } from "node:fs";
import { createFitter } from "../../engine/fitter.js";
import { openDataset } from "../../formats/open.js";
import { recipeSchema } from "../../shared/recipe/recipe.js";
import { memorySource } from "../../shared/storage/byte-source.js";
import { referenceData } from "../reference-data.js";

export function spectrum(x, y, sigma = undefined) {
  const axes = { x: Float64Array.from(x) };
  return {
    count: 1,
    points: x.length,
    axes,
    y: Float64Array.from(y),
    sigma: sigma && Float64Array.from(sigma),
    variables: {},
  };
}

/** The result rows as objects. */
export function fitRows(recipe, batches, device = "js") {
  const columns = [...createFitter(recipeSchema.parse(recipe), device as never).fit(batches, () => {})];
  return Array.from(columns[0][1] as never[], (_, row) =>
    Object.fromEntries(columns.map(([name, values]) => [name, values[row]])),
  );
}

export async function readBatches(path) {
  const batches = [];
  for await (const batch of (await openDataset(memorySource(path, readFileSync(path)))).batches()) batches.push(batch);
  return batches;
}

/** The real maps, each with its recipe and SciPy's solution. */
export function referenceMaps() {
  return JSON.parse(readFileSync(referenceData("spectra/maps.json"), "utf8")).map((map) => {
    const lines = readFileSync(referenceData("spectra", map.reference), "utf8").trim().split(/\r?\n/);
    const [header, ...cells] = lines.map((line) => line.split(","));
    const model = Object.fromEntries(map.components.map(({ name, type, params }) => [name, { type, ...params }]));
    return {
      file: map.file,
      path: referenceData("spectra", map.file),
      recipe: { prepare: { range: map.range }, model },
      parameters: header.slice(3, -3),
      reference: cells.map((row) => Object.fromEntries(header.map((name, i) => [name, Number(row[i])]))),
    };
  });
}
