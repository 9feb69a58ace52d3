import { open } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { checkSettings } from "../engine/check-settings.js";
import { datasetModels } from "../engine/joint/dataset-models.js";
import { checkSharing } from "../engine/sharing/shared-parameters.js";
import { isFitspyModel } from "../formats/fitspy/model-file.js";
import { composeModel } from "../models/compose.js";
import { causeOf, InputError, RecipeError } from "../shared/errors.js";
import type { Recipe, RecipeInput } from "../shared/recipe/recipe.js";
import { checkRecipe } from "../shared/recipe/recipe-check.js";
import { parseRecipeFile, type RecipeFile } from "../shared/recipe/recipe-file.js";
import { suggestName } from "../shared/recipe/suggestion.js";

// Far above any real recipe; it stops a data file given in the recipe's place from being parsed for minutes.
const MAX_RECIPE_BYTES = 1 << 20;
/** fitspy saves a model for every pixel of a map, and perhaps the map too. */
const MAX_FITSPY_BYTES = 256 << 20;

/**
 * Loads and checks a recipe, given as a path or an object, and hands it to `use` with the folder that its paths are
 * relative to. Some faults show only in use, such as an axis that the data lacks; those get their line too.
 */
export async function withRecipe<Result>(
  source: string | RecipeInput,
  use: (recipe: Recipe, baseDir: string) => Promise<Result>,
): Promise<Result> {
  const isPath = typeof source === "string";
  const file = isPath ? await loadRecipe(source) : undefined;
  const recipe = file?.recipe ?? checkRecipe(structuredClone(source));
  const baseDir = isPath ? dirname(resolve(source)) : process.cwd();
  try {
    await checkModelAndSettings(recipe, baseDir);
    return await use(recipe, baseDir);
  } catch (error) {
    throw file && error instanceof RecipeError ? file.locate(error) : error;
  }
}

/** What the schema cannot check. It also reads the curves of templates into the recipe. */
export async function checkModelAndSettings(recipe: Recipe, baseDir: string): Promise<void> {
  if (JSON.stringify(recipe).includes('"template"'))
    await (await import("./templates.js")).loadTemplates(recipe, baseDir);
  const model = composeModel(recipe.model);
  datasetModels(recipe, model);
  checkSharing(recipe, model, false);
  // A study's variants may complete its settings.
  if (!recipe.study) checkSettings(recipe, model);
  const columns = model.quantities.map(({ column }) => column);
  // A study's variants may have other columns.
  const unknown = recipe.study ? undefined : recipe.outliers?.parameters?.find((name) => !columns.includes(name));
  if (unknown !== undefined)
    throw new RecipeError(
      ["outliers", "parameters"],
      `there is no column "${unknown}".${suggestName(unknown, columns)}`,
    );
}

/** `converted` is there if the file is a fitspy model. */
type LoadedRecipe = RecipeFile & { converted?: RecipeInput };

export async function loadRecipe(path: string): Promise<LoadedRecipe> {
  return recipeOfBytes(await readRecipeBytes(path), path);
}

export async function recipeOfBytes(bytes: Uint8Array, path: string): Promise<LoadedRecipe> {
  const text = new TextDecoder().decode(bytes);
  if (!isFitspyModel(text)) {
    if (bytes.length <= MAX_RECIPE_BYTES) return parseRecipeFile(bytes, path);
    throw new InputError(`${path}: too large for a recipe (over 1 MiB). The recipe comes first, then the data.`);
  }
  if (bytes.length > MAX_FITSPY_BYTES)
    throw new InputError(`${path}: too large for a fitspy model (over 256 MiB). Save it from one spectrum.`);
  const locate = (error: RecipeError): InputError => new InputError(`${path}, a fitspy model: ${error.message}`);
  try {
    const converted = await (await import("./fitspy-model.js")).recipeOfFitspyModel(text, path);
    return { recipe: checkRecipe(converted), locate, converted };
  } catch (error) {
    throw error instanceof RecipeError ? locate(error) : error;
  }
}

/** Up to a little more than may be used. */
export async function readRecipeBytes(path: string): Promise<Uint8Array> {
  const pieces: Buffer[] = [];
  let size = 0;
  try {
    // Streamed, because a recipe may come through a pipe, whose size is not known beforehand.
    for await (const piece of (await open(path)).createReadStream({ end: MAX_FITSPY_BYTES })) {
      pieces.push(piece);
      size += piece.length;
      if (size > MAX_RECIPE_BYTES && !/^\s*\{/.test(new TextDecoder().decode(pieces[0].subarray(0, 64)))) break;
    }
  } catch (error) {
    throw new InputError(`${path}: cannot read the recipe: ${causeOf(error)}.`);
  }
  return Buffer.concat(pieces);
}
