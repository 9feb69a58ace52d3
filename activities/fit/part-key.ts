import { ENGINE_VERSION } from "../../engine/version.js";
import { codeDigests } from "../../models/components.js";
import { contentId } from "../../shared/numerics/digest.js";
import type { FitRecipe } from "../../shared/recipe/recipe.js";
import { datasetsOf } from "../../shared/recipe/recipe-datasets.js";
import { type RunSpec, toExactJson } from "../../shared/storage/run/workspace.js";

/** In a part, this marks the columns that came with the spectra, such as map_x, apart from the fitter's. */
export const VARIABLE_PREFIX = "variable:";

/** Equal for recipes that give the same fits. Keys keep their order, since that of the components shapes the results. */
export function fitIdentity(recipe: FitRecipe, engineVersion = ENGINE_VERSION): string {
  const { prepare, model, fit, sharing } = recipe;
  const joint = [...datasetsOf(recipe), ...(sharing ? [sharing] : [])];
  // Rescues are stored apart from the parts.
  return contentId(
    toExactJson([prepare, model, { ...fit, rescue: undefined }, engineVersion, ...codeDigests(model), ...joint]),
  );
}

/** What a run fits every chunk with: a study's variants, or else its one recipe. */
export function recipesOf({ recipe, study, sharing }: RunSpec): FitRecipe[] {
  return study?.variants.map((variant) => variant.recipe) ?? [{ ...recipe, sharing }];
}

export function fitIdentities(spec: RunSpec): string[] {
  return recipesOf(spec).map((recipe) => fitIdentity(recipe));
}

export function partKey(fit: string, chunk: string): string {
  return contentId(`${fit} ${chunk}`);
}
