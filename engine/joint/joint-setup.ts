import type { ComposedModel } from "../../models/compose.js";
import type { Device } from "../../shared/protocol/run.js";
import type { FitRecipe } from "../../shared/recipe/recipe.js";
import { withLoss } from "../../solvers/losses.js";
import type { FitSetup } from "../kernel-fitter.js";
import { type DataKind, kernelFor, modelFor } from "../model-kernel.js";
import { DatasetMisfits } from "./dataset-misfits.js";
import type { DatasetModel } from "./dataset-models.js";
import { JointKernel } from "./joint-kernel.js";
import { JointProblemBuilder } from "./joint-problem-builder.js";

/** What fits groups whose members are of these kinds, one for each data set. */
export function jointSetup(
  recipe: FitRecipe,
  whole: ComposedModel,
  plain: readonly DatasetModel[],
  kinds: readonly DataKind[],
  device: Device,
): FitSetup {
  const datasets = plain.map((dataset, at) => {
    const model = modelFor(recipe, kinds[at], dataset.components);
    return { ...dataset, model, ...kernelFor(withLoss(model, recipe.fit), kinds[at], device, recipe.fit.precision) };
  });
  const model = { ...whole, axisCount: 1 + Math.max(1, ...datasets.map((dataset) => dataset.model.axisCount)) };
  const builder = new JointProblemBuilder(recipe, model, datasets, device !== "js");
  return {
    model,
    kernel: new JointKernel(withLoss(model, recipe.fit), datasets),
    notice: datasets[0].notice,
    builder,
    postFitSteps: [(objective) => new DatasetMisfits(datasets, builder, objective)],
  };
}
