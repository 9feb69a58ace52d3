import { selectKernel } from "../../kernels/select.js";
import { composeModel } from "../../models/compose.js";
import type { FitRecipe } from "../../shared/recipe.js";
import type { Device as DeviceChoice } from "../../shared/run.js";
import { withLoss } from "../../solvers/losses.js";
import { KernelFitter } from "./kernel-fitter.js";

export type Fitter = KernelFitter;
/** Part of every stored result's key. Raise it with any change that can alter a fit's numbers or columns. */
export const ENGINE_VERSION = 3;

export function createFitter(recipe: FitRecipe, device: DeviceChoice): Fitter {
  const model = composeModel(recipe.model);
  const { kernel, notice } = selectKernel(withLoss(model, recipe.fit), device, recipe.fit.precision);
  return new KernelFitter(recipe, model, kernel, notice);
}
