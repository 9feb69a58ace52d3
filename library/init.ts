import { existsSync } from "node:fs";
import { basename, resolve } from "node:path";
import { parse } from "yaml";
import { propose } from "../engine/proposal/proposal.js";
import { type Survey, takeSurvey } from "../engine/proposal/survey.js";
import { openDataset } from "../formats/open.js";
import { InputError } from "../shared/errors.js";
import { checkRecipe } from "../shared/recipe/recipe-check.js";
import { isRemote } from "../shared/storage/stores/store.js";
import { type ColumnChoice, withDataFile } from "./data-file.js";
import { proposeNoise } from "./init/noise-proposal.js";
import { noiseLines } from "./init/noise-text.js";
import { modelLines, prepareLines } from "./init/recipe-text.js";
import { printable } from "./printable.js";

function dataLine(file: string, columns: ColumnChoice): string {
  // Absolute, so that the recipe runs wherever it is saved.
  const absolute = (path: string): string => (isRemote(path) ? path : resolve(path));
  const isAxisFile = typeof columns.x === "string" && existsSync(columns.x);
  const entry = { path: absolute(file), ...columns, x: isAxisFile ? absolute(columns.x as string) : columns.x };
  const isBare = Object.values(entry).filter((value) => value !== undefined).length === 1;
  return `data: ${JSON.stringify(isBare ? entry.path : entry)}`;
}

function recipeText(file: string, columns: ColumnChoice, survey: Survey | undefined): string {
  if (!survey) throw new InputError("it holds no spectrum that is not flat");
  const proposal = propose(survey);
  if (!proposal)
    throw new InputError("no peak stands clear of the noise. docs/recipes.md says how to write a recipe by hand");
  const [prepare, model] = [["prepare:", ...prepareLines(proposal, survey)], modelLines(proposal, survey)];
  const draft = checkRecipe(parse([...prepare, ...model].join("\n")));
  const noise = noiseLines(proposeNoise(draft, survey.originals, proposal.x.length));
  return [
    `# A starting point for ${printable(JSON.stringify(basename(file)))}, from ${survey.spectra.length} of its ${survey.total} spectra. Check it against what you know.`,
    dataLine(file, columns),
    ...prepare,
    ...noise.prepare,
    ...model,
    ...noise.fit,
    "",
  ].join("\n");
}

/** The text of a recipe with the peaks and the background that a data file shows. It runs as it stands. */
export function init(file: string, columns: ColumnChoice = {}): Promise<string> {
  return withDataFile(file, columns, async (source, options) => {
    try {
      return recipeText(file, columns, await takeSurvey((await openDataset(source, options)).batches()));
    } catch (error) {
      throw error instanceof InputError && !error.message.startsWith(file)
        ? new InputError(`${file}: ${error.message}.`)
        : error;
    }
  });
}
