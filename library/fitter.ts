import type { Fitter } from "../engine/fitter.js";
import { DeviceError, InputError } from "../shared/errors.js";
import type { Device } from "../shared/protocol/run.js";
import type { Recipe } from "../shared/recipe/recipe.js";

/** Compiles a recipe in this thread for the length of `use`. A device that cannot take it is a fault in the request. */
export async function withFitter<Result>(
  recipe: Recipe,
  device: Device,
  use: (fitter: Fitter) => Result,
): Promise<Result> {
  const { createFitter } = await import("../engine/fitter.js");
  let fitter: Fitter;
  try {
    fitter = createFitter(recipe, device);
  } catch (error) {
    throw error instanceof DeviceError ? new InputError(error.message) : error;
  }
  try {
    return use(fitter);
  } finally {
    fitter.dispose();
  }
}

export function withPrecision(recipe: Recipe, precision = recipe.fit.precision): Recipe {
  return { ...recipe, fit: { ...recipe.fit, precision } };
}
