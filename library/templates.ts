import { openDataset } from "../formats/open.js";
import { InputError, RecipeError, type RecipePath } from "../shared/errors.js";
import { createStore } from "../shared/storage/stores/any-store.js";
import { withDataFile } from "./data-file.js";

async function curveIn(location: string): Promise<{ x: number[]; y: number[] }> {
  return withDataFile(location, {}, async (source, options) => {
    let curve: { x: number[]; y: number[] } | undefined;
    for await (const { count, axes, y } of (await openDataset(source, options)).batches()) {
      if (curve || count > 1) throw new InputError(`${location} holds several spectra, and a template is one.`);
      const [x] = Object.values(axes);
      const known = [...x.keys()].filter((point) => Number.isFinite(x[point] + y[point]));
      curve = { x: known.map((point) => x[point]), y: known.map((point) => y[point]) };
    }
    return curve ?? { x: [], y: [] };
  });
}

/**
 * Writes each template's curve into the recipe, wherever it stands, a study's variants included. So workers need no file
 * but the data, and a changed curve is a changed recipe.
 */
export async function loadTemplates(within: unknown, baseDir: string, path: RecipePath = []): Promise<void> {
  if (typeof within !== "object" || within === null) return;
  const fields = within as Record<string, unknown>;
  if (fields.type !== "template" || typeof fields.file !== "string") {
    for (const [key, value] of Object.entries(fields)) await loadTemplates(value, baseDir, [...path, key]);
    return;
  }
  try {
    Object.assign(fields, await curveIn(createStore().resolve(baseDir, fields.file)));
    delete fields.file;
  } catch (error) {
    throw error instanceof InputError ? new RecipeError([...path, "file"], error.message) : error;
  }
}
