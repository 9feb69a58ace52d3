import type { FittedCurves } from "../../engine/fitted-curves.js";
import { evaluate } from "../../kernels/evaluate.js";
import { createJsKernel } from "../../kernels/js/js-kernel.js";
import { triangle } from "../../kernels/kernel.js";
import { PackedSpectra } from "../../kernels/packed-spectra.js";
import type { ComposedModel } from "../../models/compose.js";
import { factor, solveUpper } from "../../shared/numerics/cholesky.js";
import { quantiles } from "../../shared/numerics/quantiles.js";
import { seededRandom } from "../../shared/numerics/random.js";
import { spreadRows, valuesAt } from "../../shared/numerics/robust.js";
import type { CrossSection } from "../content.js";

/** Likely values of the free parameters, by column. */
export type Draws = Map<string, Float64Array>;

const DRAWS = 1500;
const BAND = [0.025, 0.975];

export function freeColumns({ parameters, freeCount }: ComposedModel): string[] {
  return parameters.slice(0, freeCount).map(({ component, name }) => `${component}_${name}`);
}

/** Thins a posterior chain evenly. A parameter that was not sampled is left out. */
export function drawsOfChain(chain: ReadonlyMap<string, number[]>): Draws {
  const sampled = [...chain].filter(([, values]) => values.length > 0);
  return new Map(sampled.map(([name, values]) => [name, valuesAt(values, spreadRows(values.length, DRAWS))]));
}

/** From a Gaussian with the reported errors, and the correlations of least squares under these weights. */
export function gaussianDraws(
  model: ComposedModel,
  curves: FittedCurves,
  weight: Float64Array,
  resultOf: (column: string) => number,
): Draws | undefined {
  const size = model.freeCount;
  const errors = freeColumns(model).map((column) => resultOf(`${column}_err`));
  const [kernel, packed] = [createJsKernel(model), new PackedSpectra()];
  const pair = {
    spectrum: packed.add(Object.values(curves.axes), curves.y, weight),
    parameters: valuesOf(model, resultOf),
  };
  const normal = new Float64Array(triangle(size));
  kernel.load(packed);
  evaluate(kernel, packed, "normal", [pair], (_, results) => normal.set(results.subarray(0, normal.length)));
  // One without an error is held.
  errors.forEach((error, j) => {
    if (!(error > 0)) normal[triangle(j) + j] = 1e30 * (1 + normal[triangle(j) + j]);
  });
  if (!errors.some((error) => error > 0) || !factor(normal, size)) return undefined;
  const random = seededRandom(0);
  const steps = Array.from({ length: DRAWS }, () => Float64Array.from(errors, () => random.normal()));
  for (const step of steps) solveUpper(normal, size, step);
  return new Map(
    freeColumns(model).map((column, j) => {
      const scale = (errors[j] || 0) / Math.sqrt(steps.reduce((sum, step) => sum + step[j] ** 2, 0) / DRAWS);
      return [column, Float64Array.from(steps, (step) => pair.parameters[j] + scale * step[j])];
    }),
  );
}

function valuesOf({ parameters }: ComposedModel, resultOf: (column: string) => number): Float64Array {
  return Float64Array.from(parameters, ({ component, name }) => resultOf(`${component}_${name}`));
}

/** Of each component that is a line of a grating. */
export function crossSections(
  model: ComposedModel,
  resultOf: (column: string) => number,
  draws: Draws | undefined,
): CrossSection[] {
  return model.components.flatMap((component) => {
    const program = model.outlineProgram(component);
    if (!program) return [];
    const outlineAt = (of: (column: string) => number): number[] => {
      const results = program.evaluate(valuesOf(model, of));
      return program.entries.map(({ at }) => results[at]);
    };
    const outline = outlineAt(resultOf);
    const [first] = draws?.values() ?? [];
    if (!first) return { name: component.name, outline };
    const drawn = Array.from(first, (_, i) => outlineAt((column) => draws?.get(column)?.[i] ?? resultOf(column)));
    const ends = outline.map((_, k) =>
      quantiles(
        Float64Array.from(drawn, (one) => one[k]),
        BAND,
      ),
    );
    // The first half of the outline is the left wall, where outwards is towards lower x.
    const outwards = (k: number): number => (k % 2 === 0 && k < outline.length / 2 ? 0 : 1);
    return {
      name: component.name,
      outline,
      outer: ends.map((end, k) => end[outwards(k)]),
      inner: ends.map((end, k) => end[1 - outwards(k)]),
    };
  });
}
