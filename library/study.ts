import { trueParameters } from "../activities/read/simulation.js";
import { datasetModels } from "../engine/joint/dataset-models.js";
import { checkSharing } from "../engine/sharing/shared-parameters.js";
import { composeModel } from "../models/compose.js";
import { RecipeError } from "../shared/errors.js";
import type { RecipeInput } from "../shared/recipe/recipe.js";
import { planStudy } from "../shared/recipe/study.js";
import { withRecipe } from "./load-recipe.js";
import { inputsFor, type Launched, launch, type RunOptions } from "./run.js";

/** Fits every variant in the recipe's `study` to the same spectra, real or simulated. The comparison is `summary.study`. */
export function study<Options extends RunOptions>(
  recipe: string | RecipeInput,
  options: Options,
): Promise<Launched<Options>> {
  return withRecipe(recipe, async (checked, baseDir) => {
    checkSharing(checked, composeModel(checked.model), true);
    const plan = planStudy(checked, (variant) => {
      const model = composeModel(variant.model);
      datasetModels(variant, model);
      checkSharing(variant, model, true);
    });
    if (plan.simulation) {
      if (checked.data || options.data?.length)
        throw new RecipeError(["study", "simulate"], "a study either simulates or reads data; remove one.");
      trueParameters(composeModel(checked.model), plan.simulation.cases[0].truth);
    }
    const inputs = plan.simulation ? [] : inputsFor(checked, baseDir, options);
    return (await launch({ recipe: checked, inputs, study: plan }, options)) as Launched<Options>;
  });
}
