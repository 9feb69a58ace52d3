import { readdir, readFile, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { convertFitspyModel, userShapesOf } from "../formats/fitspy/convert.js";
import { parseFitspyModel, parseUserModels } from "../formats/fitspy/model-file.js";
import { InputError } from "../shared/errors.js";
import type { RecipeInput } from "../shared/recipe/recipe.js";

/** Spectra are .txt files too, and mostly larger. */
const LARGEST_USER_FILE = 1 << 16;

async function findUserModels(folder: string, wanted: string[]): Promise<Map<string, string>> {
  const found = new Map<string, string>();
  for (const name of wanted.length > 0 ? await readdir(folder) : []) {
    const entry = /\.txt$/i.test(name) ? await stat(join(folder, name)).catch(() => undefined) : undefined;
    if (!entry?.isFile() || entry.size > LARGEST_USER_FILE) continue;
    for (const [shape, formula] of parseUserModels(await readFile(join(folder, name), "utf8"))) {
      if (!wanted.includes(shape)) continue;
      if ((found.get(shape) ?? formula) !== formula)
        throw new InputError(
          `${join(folder, name)}: the user model ${shape} is defined differently in another file there.`,
        );
      found.set(shape, formula);
    }
  }
  return found;
}

/** The recipe for the fitspy model at `path`, whose content is `text`. */
export async function recipeOfFitspyModel(text: string, path: string): Promise<RecipeInput> {
  const model = parseFitspyModel(text, path);
  return convertFitspyModel(model, await findUserModels(dirname(path), userShapesOf(model)));
}
