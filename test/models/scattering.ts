import { createFitter } from "../../engine/fitter.js";
import { curveOf } from "../../kernels/curve.js";
import { evaluate } from "../../kernels/evaluate.js";
import { createJsKernel } from "../../kernels/js/js-kernel.js";
import { PackedSpectra } from "../../kernels/packed-spectra.js";
import { composeModel } from "../../models/compose.js";
import type { Device } from "../../shared/protocol/run.js";
import { checkRecipe } from "../../shared/recipe/recipe-check.js";

/** One entry of the reference curves.json. */
export type CurveCase = {
  id: string;
  model: string;
  params: Record<string, number | string>;
  intensity: number[];
} & Record<string, never>;

export function simulated(
  type: string,
  parameters: object,
  coordinates: Record<string, number[]>,
  device: Device = "js",
): Float64Array {
  const fitter = createFitter(checkRecipe({ model: { m: { type, ...parameters } } }), device);
  try {
    return fitter.simulate(
      Object.fromEntries(Object.entries(coordinates).map(([name, values]) => [name, Float64Array.from(values)])),
    );
  } finally {
    fitter.dispose();
  }
}

/** The largest relative difference; NaN if any value is. */
export function worstRatio(found: ArrayLike<number>, expected: number[]): number {
  return Math.max(...expected.map((value, i) => (found[i] === value ? 0 : Math.abs(found[i] / value - 1))));
}

/** A case's error as a share of what is allowed: 1e-6, or 1e-4 of a refined integral, or 1e-3 of an exact smearing. */
export function curveError(each: CurveCase, device: Device): number {
  const axes = ["q", "qx", "qy", "dq", "slit_length", "slit_width"].filter((name) => each[name] !== undefined);
  const coordinates = axes.map((name) => [
    name,
    Array.isArray(each[name]) ? each[name] : each.intensity.map(() => each[name] ?? 0),
  ]);
  const held = Object.entries(each.params).map(([name, value]) => [
    name,
    /_pd_|_mode$/.test(name) ? value : { fixed: value },
  ]);
  const found = simulated(each.model, Object.fromEntries(held), Object.fromEntries(coordinates), device);
  if (each.intensity_exact) return worstRatio(found, each.intensity_exact) / 1e-3;
  const refined = each.quadrature?.intensity_refined ?? each.intensity_refined;
  if (each.quadrature?.inaccurate) return worstRatio(found, refined) / 1e-4;
  // One case is off by a hair under the 1e-4 that would have marked it.
  return worstRatio(found, each.quadrature?.error > 1e-6 ? refined : each.intensity) / 1e-6;
}

/** The worst difference between a component's exact derivatives and differences of its curve, as a share of value over parameter. */
export function slopeError(component: object, coordinates: Record<string, number[]>): number {
  const model = composeModel(checkRecipe({ model: { m: component } }).model, "qy" in coordinates);
  const axes = model.axes.map((name) => Float64Array.from(coordinates[name]));
  const kernel = createJsKernel({ ...model, givesSlopes: true });
  const start = Float64Array.from(model.parameters, ({ value }) => value);
  const packed = new PackedSpectra();
  const pair = { spectrum: packed.add(axes, axes[0]), parameters: start };
  let slopes = new Float64Array(0);
  kernel.load(packed);
  evaluate(kernel, packed, "normal", [pair], (_, results) => {
    slopes = results.slice();
  });
  const curve = curveOf(kernel, axes, start);
  const errors = model.parameters.slice(0, model.freeCount).flatMap(({ value }, j) => {
    const size = Math.abs(value) || 1;
    const [far, near, nearBelow, farBelow] = [2, 1, -1, -2].map((steps) =>
      curveOf(kernel, axes, start.with(j, value + steps * 1e-5 * size)),
    );
    return [...curve].map((y, i) => {
      const difference = (8 * (near[i] - nearBelow[i]) - far[i] + farBelow[i]) / (12e-5 * size);
      return Math.abs(slopes[j * packed.longest + i] - difference) / (Math.abs(y) / size + Math.abs(difference));
    });
  });
  return Math.max(...errors);
}
