import { type ComposedModel, composeModel } from "../../models/compose.js";
import { RecipeError } from "../../shared/errors.js";
import type { FitRecipe } from "../../shared/recipe/recipe.js";
import { type DatasetPlan, datasetsOf } from "../../shared/recipe/recipe-datasets.js";
import { checkSettings } from "../check-settings.js";

export interface DatasetModel extends DatasetPlan {
  /** Its place in the recipe, and so in a group. */
  number: number;
  /** Its components, with only the parameters that they depend on. */
  model: ComposedModel;
  /** Where each of those is in the vector of all the recipe's. */
  places: Int32Array;
}

/** Each data set's own model. Throws `RecipeError` for what cannot be fitted together. */
export function datasetModels(recipe: FitRecipe, whole: ComposedModel): DatasetModel[] {
  const datasets = datasetsOf(recipe).map((plan, number): DatasetModel => {
    const model = composeModel(recipe.model, false, plan.components);
    const places = Int32Array.from(model.parameters, ({ component, name }) =>
      whole.parameters.findIndex((each) => each.component === component && each.name === name),
    );
    checkDataset(recipe, plan, whole);
    return { ...plan, number, model, places };
  });
  whole.parameters.slice(0, whole.freeCount).forEach(({ path }, place) => {
    const users = datasets.filter(({ places }) => places.includes(place));
    if (users.length === 0 || users.some(({ weight }) => weight > 0)) return;
    const problem = `only ${users[0].name} depends on it, whose weight is 0, so nothing can fit it. Fix it or tie it.`;
    throw new RecipeError(path, problem);
  });
  return datasets;
}

function checkDataset(recipe: FitRecipe, { name, prepare, weight }: DatasetPlan, whole: ComposedModel): void {
  const { loss, starts } = recipe.fit;
  checkSettings({ ...recipe, prepare }, whole);
  if (starts) throw new RecipeError(["fit", "starts"], "this is for a recipe without datasets.");
  if ((loss === "poisson" || loss === "log_error") && weight !== 0 && weight !== 1)
    throw new RecipeError(["datasets", name, "weight"], `${loss} has no residuals to weigh; it can be only 0 or 1.`);
  if (loss === "poisson" && prepare.normalize)
    throw new RecipeError(["fit", "loss"], `poisson needs the counts of ${name}, which prepare.normalize would scale.`);
  const added = ["chi2", "points", "spikes", "scale", "noise"].map((measure) => `${measure}_${name}`);
  const clash = whole.quantities.find(({ column }) => added.includes(column));
  if (clash) throw new RecipeError(["datasets", name], `two columns would be "${clash.column}"; rename one.`);
}
