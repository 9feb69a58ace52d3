import { type ComposedModel, composeModel } from "../../models/compose.js";
import { RecipeError } from "../../shared/errors.js";
import type { FitRecipe } from "../../shared/recipe.js";
import { type DatasetPlan, datasetsOf } from "../../shared/recipe-datasets.js";

export interface DatasetModel extends DatasetPlan {
  /** Its place in the recipe, and so in a group. */
  number: number;
  /** Its components, with only the parameters that they depend on. */
  model: ComposedModel;
  /** Where each of those is in the vector of all the recipe's. */
  places: Int32Array;
}

/** Each data set's own model. Throws `RecipeError` for a free parameter that is no part of the cost. */
export function datasetModels(recipe: FitRecipe, whole: ComposedModel): DatasetModel[] {
  const datasets = datasetsOf(recipe).map((plan, number): DatasetModel => {
    const model = composeModel(recipe.model, plan.components);
    const places = Int32Array.from(model.parameters, ({ component, name }) =>
      whole.parameters.findIndex((each) => each.component === component && each.name === name),
    );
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
