import { readCoordinates } from "../formats/coordinates.js";
import { namesScattering } from "../models/components.js";
import type { Device } from "../shared/protocol/run.js";
import type { RecipeInput } from "../shared/recipe/recipe.js";
import { withDataFile } from "./data-file.js";
import { withFitter } from "./fitter.js";
import { withRecipe } from "./load-recipe.js";

interface SimulateOptions {
  /** A data file, or a CSV of coordinates alone. */
  at: string;
  /** The x column, by header or by number from 1; for an array, the file of its axis. */
  x?: string | number;
  device?: Device;
  onNotice?: (notice: string) => void;
}

/** A recipe's model at its starting values: the file's coordinates by name, then `y`. */
export function simulate(
  recipe: string | RecipeInput,
  options: SimulateOptions,
): Promise<Record<string, Float64Array>> {
  return withRecipe(recipe, async (checked) => {
    const axes = await withDataFile(
      options.at,
      { x: options.x, scattering: namesScattering(checked.model) },
      readCoordinates,
    );
    return withFitter(checked, options.device ?? "auto", (fitter) => {
      if (fitter.notice) options.onNotice?.(fitter.notice);
      return { ...axes, y: fitter.simulate(axes) };
    });
  });
}
