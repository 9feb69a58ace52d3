import { evaluate } from "../../kernels/evaluate.js";
import type { Kernel, Loss } from "../../kernels/kernel.js";
import { PackedSpectra } from "../../kernels/packed-spectra.js";
import {
  dot,
  lengthOf,
  type Orthogonalised,
  orthogonalise,
  triangularise,
} from "../../shared/numerics/gram-schmidt.js";
import type { Bounds, Fit } from "../fit.js";
import type { Prior } from "../priors.js";

/** Exact derivatives are good to some 1e-15, so a pivot above this gives errors to four digits. */
const LEAST_EXACT_PIVOT = 1e-11;
/** A model in code is differentiated by differences. This is the pivot that JᵀJ itself can show. */
const LEAST_DIFFERENCED_PIVOT = 3e-7;

/** The model and its derivative by each free parameter. After the spectrum's points comes one for each prior. */
export interface Curve {
  model: Float64Array;
  slopes: Float64Array[];
}

/** One fit, for methods that work on the Jacobian itself. */
export interface HostProblem extends Bounds {
  x: Float64Array;
  /** A direction with a smaller pivot is flat. */
  leastPivot: number;
  /** `stretch` multiplies x. */
  curveAt(parameters: Float64Array, stretch?: number): Curve;
  /** The residuals, and their derivatives by the model. */
  weigh(model: Float64Array): { residuals: Float64Array; factors: Float64Array };
}

/** All that is known at one set of parameters. */
export interface Place extends Curve, ReturnType<HostProblem["weigh"]> {
  parameters: Float64Array;
  cost: number;
  /** J and r, turned so that they have one row more than J has columns. */
  columns: Float64Array[];
  residual: Float64Array;
  /** The length of the residuals' error, from rounding the model and the parameters. */
  rounding: number;
  /** The length of the weighted model. */
  signal: number;
}

/** `kernel` gives slopes. The priors' widths must already allow for their strength. */
export function hostProblem(
  kernel: Kernel,
  loss: Loss | undefined,
  spectra: PackedSpectra,
  { spectrum, lower, upper }: Fit,
  priors: readonly Prior[],
): HostProblem {
  const [measured, weight] = [spectra.run(spectrum, "measured"), spectra.run(spectrum, "weight")];
  const [x, ...otherAxes] = Array.from({ length: Math.max(1, kernel.model.axisCount) }, (_, axis) =>
    spectra.axis(spectrum, axis),
  );
  const points = x.length;
  const own = new PackedSpectra();
  return {
    x,
    lower,
    upper,
    leastPivot: kernel.model.graph.externals.length > 0 ? LEAST_DIFFERENCED_PIVOT : LEAST_EXACT_PIVOT,
    curveAt(parameters, stretch = 1) {
      own.clear();
      own.add([stretch === 1 ? x : x.map((value) => value * stretch), ...otherAxes], measured, weight);
      kernel.load(own);
      const runs = Array.from({ length: lower.length + 1 }, () => new Float64Array(points + priors.length));
      evaluate(kernel, own, "normal", [{ spectrum: 0, parameters }], (_, results, at) => {
        for (const [j, run] of runs.entries()) run.set(results.subarray(at + j * own.longest).subarray(0, points));
      });
      const model = runs[lower.length];
      priors.forEach(({ parameter }, k) => {
        model[points + k] = parameters[parameter];
        runs[parameter][points + k] = 1;
      });
      return { model, slopes: runs.slice(0, -1) };
    },
    weigh(model) {
      const [residuals, factors] = [new Float64Array(model.length), new Float64Array(model.length)];
      for (let i = 0; i < points; i++) {
        const root = loss?.at(model[i], measured[i], weight[i]);
        residuals[i] = root ? root[0] : weight[i] * (model[i] - measured[i]);
        factors[i] = root ? root[1] : weight[i];
      }
      priors.forEach(({ mean, sd }, k) => {
        residuals[points + k] = (model[points + k] - mean) / sd;
        factors[points + k] = 1 / sd;
      });
      return { residuals, factors };
    },
  };
}

export function weighted(values: Float64Array, factors: Float64Array): Float64Array {
  const products = new Float64Array(values.length);
  for (let i = 0; i < values.length; i++) products[i] = values[i] * factors[i];
  return products;
}

/** Undefined where the cost or a derivative is not finite. */
export function placeAt(
  problem: HostProblem,
  parameters: Float64Array,
  curve = problem.curveAt(parameters),
): Place | undefined {
  const { residuals, factors } = problem.weigh(curve.model);
  const cost = dot(residuals, residuals);
  const short = triangularise([...curve.slopes.map((slope) => weighted(slope, factors)), residuals.slice()]);
  const [columns, residual] = [short.slice(0, -1), short[short.length - 1]];
  const signal = lengthOf(weighted(curve.model, factors));
  const rounding = Number.EPSILON * Math.hypot(signal, ...columns.map((column, j) => lengthOf(column) * parameters[j]));
  if (!Number.isFinite(cost + rounding)) return undefined;
  return { ...curve, parameters, residuals, factors, cost, columns, residual, rounding, signal };
}

/** The directions in which the parameters that have an effect, and are on no bound, can move. */
export function directionsAt(
  { lower, upper, leastPivot }: HostProblem,
  { parameters, columns }: Place,
): Orthogonalised {
  const moving = [...lower.keys()].filter(
    (j) => parameters[j] > lower[j] && parameters[j] < upper[j] && lengthOf(columns[j]) > 0,
  );
  return orthogonalise(columns, moving, leastPivot);
}
