import type { Dataset } from "../../formats/reader.js";
import { curveOf } from "../../kernels/curve.js";
import { createJsKernel } from "../../kernels/js/js-kernel.js";
import { type ComposedModel, composeModel } from "../../models/compose.js";
import { InputError, RecipeError } from "../../shared/errors.js";
import { sha256 } from "../../shared/numerics/digest.js";
import { seededRandom } from "../../shared/numerics/random.js";
import { suggestName } from "../../shared/recipe/suggestion.js";
import type { SpectrumBatch } from "../../shared/spectra.js";
import type { Simulated } from "../../shared/storage/run/catalogue.js";
import type { Workspace } from "../../shared/storage/run/workspace.js";

const VALUES_A_BATCH = 1 << 18;

/** The model's parameter vector: `truth` where it speaks, and otherwise the recipe's values. */
export function trueParameters({ parameters }: ComposedModel, truth: Record<string, number>): Float64Array {
  const names = parameters.map(({ component, name }) => `${component}.${name}`);
  const unknown = Object.keys(truth).find((name) => !names.includes(name));
  if (unknown !== undefined) {
    throw new RecipeError(
      ["study", "simulate", "truth", unknown],
      `no free or fixed parameter has this name.${suggestName(unknown, names)}`,
    );
  }
  return Float64Array.from(parameters, ({ value, path }, i) => {
    if (names[i] in truth) return truth[names[i]];
    if (Number.isNaN(value))
      throw new RecipeError(path, "to be simulated it needs a value, here or under study.simulate.truth.");
    return value;
  });
}

/** On the JavaScript back end, which gives the same numbers on every machine. */
function trueCurve(model: ComposedModel, x: Float64Array, truth: Record<string, number>): Float64Array {
  if (model.axisCount > 1) throw new InputError("only a model of one coordinate can be simulated");
  return curveOf(createJsKernel(model), [x], trueParameters(model, truth));
}

/** The recipe's model at the true values, with Gaussian noise that depends only on the seed, the case and the row. */
export async function simulate(workspace: Workspace, { truth, noise }: Simulated): Promise<Dataset> {
  const { recipe, study } = await workspace.getRequest();
  if (!study?.simulation) throw new Error("The run simulates nothing.");
  const { x: axis, repeats } = study.simulation;
  const { from, to, points } = axis;
  const x = Float64Array.from({ length: points }, (_, i) => from + ((to - from) * i) / (points - 1));
  const curve = trueCurve(composeModel(recipe.model), x, truth);
  const seed = Number.parseInt(sha256(Buffer.from(JSON.stringify([recipe.fit.seed, truth, noise]))).slice(0, 8), 16);
  const labels = [
    ...Object.entries(truth).map(([name, value]) => [`true_${name.replace(".", "_")}`, value] as const),
    ["true_noise", noise] as const,
  ];

  async function* batches(): AsyncIterable<SpectrumBatch> {
    const rowsABatch = Math.ceil(VALUES_A_BATCH / points);
    for (let first = 0; first < repeats; first += rowsABatch) {
      const count = Math.min(rowsABatch, repeats - first);
      const y = new Float64Array(count * points);
      for (let row = 0; row < count; row++) {
        const random = seededRandom(seed, first + row);
        for (let i = 0; i < points; i++) y[row * points + i] = curve[i] + noise * random.normal();
      }
      const variables = Object.fromEntries(labels.map(([name, value]) => [name, new Float64Array(count).fill(value)]));
      yield { count, points, axes: { x }, y, variables };
    }
  }
  return { format: "simulated", xUnit: null, notes: [], batches };
}
