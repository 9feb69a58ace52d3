import { evaluate } from "../../kernels/evaluate.js";
import { resultStride } from "../../kernels/kernel.js";
import { PackedSpectra } from "../../kernels/packed-spectra.js";
import { selectKernel } from "../../kernels/select.js";
import { composeModel } from "../../models/compose.js";

/** A formula compiled for one device, with its three routines as plain functions. */
export function compiled(formula, parameters = {}, device = "js", precision = "double") {
  const model = composeModel({ f: { formula, ...parameters } });
  const { kernel } = selectKernel(model, device as never, precision as never);
  const start = model.parameters.map(({ value }) => value);
  const run = (routine, coordinates, values = start, y = undefined, weight = undefined) => {
    const named = Array.isArray(coordinates) ? { x: coordinates } : coordinates;
    const axes = (model.axes.length ? model.axes : ["x"]).map((name) => Float64Array.from(named[name]));
    const spectra = new PackedSpectra();
    const spectrum = spectra.add(axes, y ?? new Float64Array(axes[0].length), weight);
    kernel.load(spectra);
    const length = routine === "curve" ? axes[0].length : resultStride(routine, model, spectra);
    let output: number[] = [];
    evaluate(kernel, spectra, routine, [{ spectrum, parameters: Float64Array.from(values) }], (_, results, at) => {
      output = [...results.subarray(at, at + length)];
    });
    return output;
  };
  /** With y = model − 1 at one point the residual is 1, so Jᵀr is the gradient. */
  const gradient = (x, values = start) =>
    run("normal", [x], values, [run("curve", [x], values)[0] - 1]).slice(-model.freeCount - 1, -1);
  return { model, kernel, run, gradient };
}

export function linspace(from, to, count) {
  return Array.from({ length: count }, (_, i) => from + ((to - from) * i) / (count - 1));
}

/** The greatest difference, as a share of the expected value or of `floor` if that is larger. */
export function worstError(actual, expected, floor = 1e-300) {
  if (actual.length !== expected.length) return Infinity;
  const errors = expected.map((value, i) =>
    Object.is(value + 0, actual[i] + 0) ? 0 : Math.abs(actual[i] - value) / Math.max(floor, Math.abs(value)),
  );
  return Math.max(...errors.map((error) => (Number.isNaN(error) ? Infinity : error)));
}
