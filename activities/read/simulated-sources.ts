import { sha256 } from "../../shared/numerics/digest.js";
import type { FitRecipe } from "../../shared/recipe/recipe.js";
import { describeSettings, type Simulation } from "../../shared/recipe/study.js";
import type { Source } from "../../shared/storage/run/catalogue.js";
import { toExactJson } from "../../shared/storage/run/workspace.js";

/** One source for each set of true values and noise level, so that simulating is spread and resumed as reading is. */
export function simulatedSources({ cases, x, repeats }: Simulation, { model, fit }: FitRecipe): Source[] {
  return cases.map(({ truth, noise }, order) => {
    const name = describeSettings({ ...truth, noise });
    const identity = sha256(Buffer.from(toExactJson([model, fit.seed, x, repeats, truth, noise])));
    const simulated = { truth, noise, sha256: identity, size: 8 * x.points * repeats };
    return { name, location: `simulated:${order}:${identity}`, baseDir: "", options: {}, order, simulated };
  });
}
