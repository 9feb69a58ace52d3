import { contentId } from "../../numerics/digest.js";
import type { FitRecipe } from "../../recipe/recipe.js";
import { toExactJson, WORK_FOLDER } from "./workspace.js";

/** Within a run's output: whole chains, and the few draws that the report needs where those are not asked for. */
export const CHAIN_FOLDERS = { whole: "chains", thinned: `${WORK_FOLDER}/draws` };

const CHAIN_NAME = /^([0-9a-f]{8})-[0-9a-f]{32}\.parquet$/;

function markOf({ prepare, model, fit }: FitRecipe): string {
  return contentId(toExactJson([prepare, model, { ...fit, rescue: undefined }])).slice(0, 8);
}

/** Where a chain is, from the run's output. `content` names the spectrum and its fit. */
export function chainFile(recipe: FitRecipe, content: string): string {
  const { mcmc } = recipe.fit;
  const isWhole = typeof mcmc === "object" && mcmc.chains === true;
  return `${CHAIN_FOLDERS[isWhole ? "whole" : "thinned"]}/${markOf(recipe)}-${content}.parquet`;
}

/** A test of whether a name in the chains' folder is of a chain that none of these recipes gave. */
export function staleChains(recipes: readonly FitRecipe[]): (name: string) => boolean {
  const marks = new Set(recipes.map(markOf));
  return (name) => {
    const [, mark] = CHAIN_NAME.exec(name) ?? [];
    return mark !== undefined && !marks.has(mark);
  };
}

export function isChainFile(path: string): boolean {
  return Object.values(CHAIN_FOLDERS).some(
    (folder) => path.startsWith(`${folder}/`) && CHAIN_NAME.test(path.slice(folder.length + 1)),
  );
}
