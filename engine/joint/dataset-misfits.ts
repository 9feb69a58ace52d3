import { curveOf } from "../../kernels/curve.js";
import { evaluate } from "../../kernels/evaluate.js";
import type { Kernel } from "../../kernels/kernel.js";
import { weightsUnder } from "../../solvers/noise-model.js";
import type { Objective } from "../../solvers/objective.js";
import type { ConvergedFit, PostFitStep, PostFitTools } from "../post-fit/post-fit-step.js";
import type { DatasetModel } from "./dataset-models.js";
import type { JointProblemBuilder, MemberPoints } from "./joint-problem-builder.js";

/** Each data set's own chi-square at the joint fit, without its weight. */
export class DatasetMisfits implements PostFitStep {
  readonly numbers: string[];

  constructor(
    private readonly datasets: readonly (DatasetModel & { kernel: Kernel })[],
    private readonly builder: JointProblemBuilder,
    private readonly objective: Objective,
  ) {
    this.numbers = datasets.map(({ name }) => `chi2_${name}`);
  }

  *run(spectrumFits: readonly ConvergedFit[], { rows }: PostFitTools): Iterable<void> {
    const { lossKernel, spectra, settings } = this.objective;
    const pairs = spectrumFits.map(({ fit, row }) => ({
      spectrum: fit.spectrum,
      parameters: fit.parameters,
      fit,
      row,
    }));
    evaluate(lossKernel, spectra, "curve", pairs, ({ fit, row }, curves, first) => {
      const members = this.builder.members.get(fit) ?? [];
      let at = first;
      for (const { number, weight, kernel, places } of this.datasets) {
        const points = members[number];
        if (!points) continue;
        const parameters = Float64Array.from(places, (place) => fit.parameters[place]);
        const curve = weight > 0 ? curves.subarray(at) : curveOf(kernel, points.axes, parameters);
        if (weight > 0) at += points.y.length;
        rows.set(this.numbers[number], row, chiSquare(curve, points, settings.loss === "poisson"));
      }
      const counted = this.datasets.filter(({ weight }) => weight > 0);
      const bare = counted.filter(({ number }) => !members[number]?.weight).map(({ name }) => name);
      if (bare.length > 0 && bare.length < counted.length)
        rows.remark(row, `the others have sigma, so it is taken as 1 in ${bare.join(", ")}`);
    });
    yield;
  }
}

/** For counts it is Pearson's. */
function chiSquare(curve: Float64Array, { y, weight: given, noiseModel }: MemberPoints, areCounts: boolean): number {
  if (areCounts) return y.reduce((sum, count, i) => sum + (curve[i] > 0 ? (curve[i] - count) ** 2 / curve[i] : 0), 0);
  const weight = noiseModel ? weightsUnder(noiseModel, curve) : given;
  return y.reduce((sum, value, i) => sum + ((curve[i] - value) * (weight?.[i] ?? 1)) ** 2, 0);
}
