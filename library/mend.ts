import { randomUUID } from "node:crypto";
import { access, chmod, constants, realpath, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { FinishedRun } from "../activities/aggregate/finished-run.js";
import { isFitspyModel } from "../formats/fitspy/model-file.js";
import { InputError, messageOf, RecipeError } from "../shared/errors.js";
import type { Diagnosis, RecipeChange } from "../shared/protocol/diagnoses.js";
import { editRecipe } from "../shared/recipe/recipe-editor.js";
import { absoluteLocation } from "../workers/request.js";
import { checkModelAndSettings, readRecipeBytes, recipeOfBytes } from "./load-recipe.js";

export interface Mended {
  /** The recipe with every change made. */
  text: string;
  isChanged: boolean;
  /** The changes of all the diagnoses together. */
  change: RecipeChange;
  /** Undefined for a run of the first release, which made none. */
  diagnoses?: Diagnosis[];
}

/** Makes the changes that the run in `out` asks for in the recipe at `path`. The file is replaced only if `write` is set. */
export async function mend(out: string, path: string, { write = false }: { write?: boolean } = {}): Promise<Mended> {
  const { diagnoses } = await (await FinishedRun.open(absoluteLocation(out))).summary();
  const change: RecipeChange = Object.assign({}, ...(diagnoses ?? []).map((diagnosis) => diagnosis.change));
  const bytes = await readRecipeBytes(path);
  await recipeOfBytes(bytes, path);
  const original = editableText(bytes, path);
  const mark = original.startsWith("\ufeff") ? "\ufeff" : "";
  const before = original.slice(mark.length).replace(/\r\n?/g, "\n");
  const after = editRecipe(before, change, path);
  if (after === before) return { text: original, isChanged: false, change, diagnoses };

  const text = mark + (original.includes("\r\n") ? after.replaceAll("\n", "\r\n") : after);
  const mended = await recipeOfBytes(Buffer.from(text), `${path}, once changed`);
  await checkModelAndSettings(mended.recipe, dirname(resolve(path))).catch((error) => {
    throw error instanceof RecipeError ? mended.locate(error) : error;
  });
  if (write) await replaceFile(path, text);
  return { text, isChanged: true, change, diagnoses };
}

function editableText(bytes: Uint8Array, path: string): string {
  const text = Buffer.from(bytes).toString("utf8");
  if (isFitspyModel(text))
    throw new InputError(`${path} is a fitspy model. Make a recipe of it with fitmill convert, and mend that.`);
  if (text.includes("\0") || !Buffer.from(text).equals(bytes))
    throw new InputError(`${path} is not UTF-8, so its comments could not be kept. Save it as UTF-8.`);
  return text;
}

/** In one step, so that a full disk leaves the recipe as it was. A link stays a link. */
async function replaceFile(path: string, text: string): Promise<void> {
  let draft: string | undefined;
  try {
    const target = await realpath(path);
    const status = await stat(target);
    if (!status.isFile()) throw new Error("it is not a file");
    await access(target, constants.W_OK);
    draft = `${target}.${randomUUID()}`;
    await writeFile(draft, text, { flag: "wx" });
    await chmod(draft, status.mode);
    await rename(draft, target);
  } catch (error) {
    if (draft) await rm(draft, { force: true });
    throw new InputError(`${path} cannot be replaced: ${messageOf(error)}. Without --write the recipe is printed.`);
  }
}
