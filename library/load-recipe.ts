import { open } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { composeModel } from "../models/compose.js";
import { InputError, messageOf, RecipeError } from "../shared/errors.js";
import type { Recipe, RecipeInput } from "../shared/recipe.js";
import { checkRecipe } from "../shared/recipe-check.js";
import { parseRecipeFile } from "../shared/recipe-file.js";

// Far above any real recipe; it stops a data file given in the recipe's place from being parsed for minutes.
const MAX_RECIPE_BYTES = 1 << 20;

const FILE_PROBLEMS: Record<string, string> = {
  ENOENT: "there is no such file.",
  EISDIR: "this is a folder.",
  EACCES: "permission to read it is denied.",
};

/**
 * Loads and checks a recipe, given as a path or an object, and hands it to `use` with the folder that its paths are
 * relative to. Some faults show only in use, such as an axis that the data lacks; those get their line too.
 */
export async function withRecipe<Result>(
  source: string | RecipeInput,
  use: (recipe: Recipe, baseDir: string) => Promise<Result>,
): Promise<Result> {
  const isPath = typeof source === "string";
  const file = isPath ? parseRecipeFile(await readRecipeBytes(source), source) : undefined;
  const recipe = file?.recipe ?? checkRecipe(source);
  try {
    composeModel(recipe.model);
    return await use(recipe, isPath ? dirname(resolve(source)) : process.cwd());
  } catch (error) {
    throw file && error instanceof RecipeError ? file.locate(error) : error;
  }
}

async function readRecipeBytes(path: string): Promise<Uint8Array> {
  const pieces: Buffer[] = [];
  try {
    // Streamed, because a recipe may come through a pipe, whose size is not known beforehand.
    for await (const piece of (await open(path)).createReadStream({ end: MAX_RECIPE_BYTES })) pieces.push(piece);
  } catch (error) {
    const problem = FILE_PROBLEMS[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error);
    throw new InputError(`${path}: cannot read the recipe: ${problem}`);
  }
  const bytes = Buffer.concat(pieces);
  if (bytes.length > MAX_RECIPE_BYTES) {
    throw new InputError(`${path}: too large for a recipe (over 1 MiB). The recipe comes first, then the data.`);
  }
  return bytes;
}
