import { curveOf } from "../kernels/curve.js";
import type { Kernel } from "../kernels/kernel.js";
import { type ComposedModel, composeModel, isScattering } from "../models/compose.js";
import type { FitRecipe } from "../shared/recipe/recipe.js";
import type { SpectrumBatch } from "../shared/spectra.js";
import { Fit } from "../solvers/fit.js";
import { type DataKind, kernelFor, kindOf, modelFor } from "./model-kernel.js";
import { SpectrumProblemBuilder } from "./problem.js";

/** One spectrum with its fit, point by point. */
export interface FittedCurves {
  axes: Record<string, Float64Array>;
  /** As it was read. */
  raw: Float64Array;
  baseline?: Float64Array;
  /** As it was fitted: less the baseline, and scaled. */
  y: Float64Array;
  /** 1 for each point that was fitted. */
  used: Float64Array;
  /** 1/sigma. */
  weight?: Float64Array;
  /** NaN if the fit has no values. */
  model: Float64Array;
  components: Map<string, Float64Array>;
}

interface DrawingTools {
  kind: DataKind;
  model: ComposedModel;
  builder: SpectrumProblemBuilder;
  /** One for each component. */
  kernels: Kernel[];
}

/** The parameter vector of a result row. `fit` holds its spectrum's starts. */
export function fittedParameters(model: ComposedModel, fit: Fit, resultOf: (column: string) => number): Float64Array {
  return Float64Array.from(model.parameters, ({ component, name }, j) => {
    const value = resultOf(`${component}_${name}`);
    // An absent peak has no position or width, and at zero height any will do.
    return Number.isNaN(value) && resultOf(`${component}_ampli`) === 0 ? fit.start[j] : value;
  });
}

/** Prepares spectra again, and draws a recipe's components at the values that were fitted to them. */
export class CurveDrawer {
  private readonly model: ComposedModel;
  private readonly byKind = new Map<DataKind, DrawingTools>();

  /** `only` names the components of one data set. */
  constructor(
    private readonly recipe: FitRecipe,
    private readonly only?: readonly string[],
  ) {
    this.model = composeModel(recipe.model, false, only);
  }

  /** A spectrum that was not fitted. */
  asRead({ axes, points, y: all }: SpectrumBatch, row: number): FittedCurves {
    const y = Float64Array.from(all.subarray(row * points, (row + 1) * points));
    const [[name, axis]] = Object.entries(axes);
    return { axes: { [name]: axis }, raw: y, y, used: y.map(() => 1), model: y.map(() => NaN), components: new Map() };
  }

  /** A function that draws a row of the batch, given its results by column. A skipped spectrum has no curves. */
  forBatch(batch: SpectrumBatch): (row: number, resultOf: (column: string) => number) => FittedCurves | undefined {
    const { kind, model, builder, kernels } = this.toolsFor(batch);
    const build = builder.forBatch(batch);
    const fit = new Fit(model);
    return (row, resultOf) => {
      const problem = build(row, fit);
      if ("reason" in problem) return undefined;
      const { read, baseline, y, dropped } = problem.prepared;
      const parameters = fittedParameters(model, fit, resultOf);
      const curves = kernels.map((kernel) => curveOf(kernel, read.axes, parameters));
      return {
        axes: Object.fromEntries(
          read.axes.slice(0, kind === "smeared" ? 1 : undefined).map((axis, i) => [model.axes[i] ?? "x", axis]),
        ),
        raw: read.y.slice(),
        baseline,
        y: y.slice(),
        weight: read.weight?.slice(),
        used: y.map((_, i) => 1 - (dropped?.[i] ?? 0)),
        model: y.map((_, i) => curves.reduce((sum, curve) => sum + curve[i], 0)),
        components: new Map(model.components.map(({ name }, i) => [name, curves[i]])),
      };
    };
  }

  toolsFor({ axes }: SpectrumBatch): DrawingTools {
    const kind = kindOf(axes, this.recipe, this.model);
    const tools = this.byKind.get(kind) ?? this.prepare(kind);
    this.byKind.set(kind, tools);
    return tools;
  }

  private prepare(kind: DataKind): DrawingTools {
    const model = modelFor(this.recipe, kind, this.only);
    // Compiling takes longer than drawing a few curves, unless they are integrals.
    const device = isScattering(model) ? "auto" : "js";
    const kernels = model.curves.map((curve) => kernelFor({ ...model, curve, freeCount: 0 }, kind, device).kernel);
    const builder = new SpectrumProblemBuilder(this.recipe, model, { isHelped: this.only !== undefined });
    return { kind, model, builder, kernels };
  }
}
