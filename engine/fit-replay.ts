import { curveOf } from "../kernels/curve.js";
import { RESOLUTION_AXES } from "../kernels/smearing/smeared-kernel.js";
import { kept } from "../shared/numerics/interpolation.js";
import type { SampledFit } from "../shared/protocol/diagnoses.js";
import type { FitRecipe } from "../shared/recipe/recipe.js";
import type { SpectrumBatch } from "../shared/spectra.js";
import { Fit } from "../solvers/fit.js";
import { weightsUnder } from "../solvers/noise-model.js";
import { CurveDrawer, fittedParameters } from "./fitted-curves.js";
import type { Prepared } from "./prepare/preparation.js";

/** A slope is the change of the curve over this fraction of the parameter's standard error. */
const STEP = 0.05;
/** Points times free parameters. Beyond it, slopes would take too much memory and time. */
const MOST_SLOPE_VALUES = 2e6;

/** Gives a row's data, model and weights again, from its spectrum and its results. */
export class FitReplay {
  private readonly drawer: CurveDrawer;

  /** `only` names the components of one data set. */
  constructor(
    private readonly recipe: FitRecipe,
    only?: readonly string[],
  ) {
    this.drawer = new CurveDrawer(recipe, only);
  }

  /** `batch` holds the one spectrum. Undefined unless it is a curve over one coordinate. */
  replay(batch: SpectrumBatch, row: number, result: (column: string) => number): SampledFit | undefined {
    if (batch.axes.qy || batch.axes.x2) return undefined;
    const { model, builder, kernels } = this.drawer.toolsFor(batch);
    if (model.axes.filter((axis) => !RESOLUTION_AXES.includes(axis)).length > 1) return undefined;
    const fit = new Fit(model);
    const problem = builder.forBatch(batch)(0, fit);
    if ("reason" in problem) return undefined;
    const { prepared, free, isAbsolute } = problem;
    const { read, baseline, dropped, fitted, measures } = prepared;
    const used = (values: Float64Array): Float64Array => (dropped ? kept(values, dropped) : values);
    const axes = fitted.axes.length > 0 ? fitted.axes : [used(read.x)];
    const curveAt = (parameters: Float64Array): Float64Array => {
      const sum = new Float64Array(fitted.y.length);
      for (const kernel of kernels) {
        const own = curveOf(kernel, axes, parameters);
        for (let i = 0; i < sum.length; i++) sum[i] += own[i];
      }
      return sum;
    };
    const parameters = fittedParameters(model, fit, result);
    const curve = curveAt(parameters);
    const { scale = 1 } = measures;
    const removed = baseline && used(baseline);
    const asRead = removed || scale !== 1 ? curve.map((value, i) => value / scale + (removed?.[i] ?? 0)) : curve;

    const slopes = (): Map<string, Float64Array> => {
      const found = new Map<string, Float64Array>();
      if (curve.length * free > MOST_SLOPE_VALUES) return found.set("the model's scale", curve);
      model.parameters.slice(0, model.freeCount).forEach(({ component, name, max }, j) => {
        const size = STEP * result(`${component}_${name}_err`);
        if (!(size > 0)) return;
        const step = parameters[j] + size > max ? -size : size;
        const moved = curveAt(parameters.with(j, parameters[j] + step));
        found.set(
          `${component}_${name}`,
          moved.map((value, i) => (value - curve[i]) / (step * scale)),
        );
      });
      return found;
    };
    const noise = this.noiseOf(prepared, curve, scale);
    return { row, x: used(read.x), y: used(read.y), model: asRead, ...noise, isAbsolute, free, result, slopes };
  }

  private noiseOf(
    { read, fitted, noiseModel }: Prepared,
    curve: Float64Array,
    scale: number,
  ): Pick<SampledFit, "sigma" | "sigmaFrom"> {
    const { fit, prepare } = this.recipe;
    if (fit.loss === "poisson")
      return { sigma: curve.map((value) => Math.sqrt(Math.max(0, value / scale))), sigmaFrom: "model" };
    const weights = noiseModel ? weightsUnder(noiseModel, curve) : fitted.weight;
    if (!weights && fit.loss === "log_error") return { sigma: curve.map((value) => value / scale), sigmaFrom: "model" };
    if (!weights) return {};
    const sigmaFrom = read.weight ? "file" : noiseModel ? "model" : prepare.noise === "poisson" ? "counts" : "estimate";
    return { sigma: weights.map((weight) => 1 / (weight * scale)), sigmaFrom };
  }
}
