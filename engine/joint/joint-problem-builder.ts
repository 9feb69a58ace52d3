import type { ComposedModel } from "../../models/compose.js";
import type { FitRecipe } from "../../shared/recipe/recipe.js";
import type { SpectrumBatch } from "../../shared/spectra.js";
import { Fit } from "../../solvers/fit.js";
import type { NoiseModel } from "../../solvers/noise-model.js";
import type { Prepared } from "../prepare/preparation.js";
import { type Problem, type ProblemBuilder, type Refusal, SpectrumProblemBuilder, tooShort } from "../problem.js";
import type { DatasetModel } from "./dataset-models.js";
import { memberBatch } from "./group-batch.js";

export type MemberPoints = Prepared["fitted"] & Pick<Prepared, "noiseModel">;

/** Builds the problem of each member of a group by its own data set's rules, and puts those that are in the cost end to end. */
export class JointProblemBuilder implements ProblemBuilder {
  readonly measured: string[];
  /** The points of the group that was last built for each fit, by data set; none for a member that is of no use. */
  readonly members = new WeakMap<Fit, (MemberPoints | undefined)[]>();
  private readonly builders: SpectrumProblemBuilder[];

  /** `model` has the axes that `JointKernel` takes. */
  constructor(
    private readonly recipe: FitRecipe,
    private readonly model: ComposedModel,
    private readonly datasets: readonly DatasetModel[],
    mayCompile: boolean,
  ) {
    this.builders = datasets.map(
      ({ prepare, model }) => new SpectrumProblemBuilder({ ...recipe, prepare }, model, { isHelped: true, mayCompile }),
    );
    this.measured = datasets.flatMap(({ name }, at) =>
      ["points", ...this.builders[at].measured].map((measure) => `${measure}_${name}`),
    );
  }

  forBatch(groups: SpectrumBatch): (row: number, fit: Fit) => Problem | Refusal {
    const { datasets } = this;
    const builds = this.builders.map((builder, at) => builder.forBatch(memberBatch(groups, at)));
    const fits = datasets.map(({ model }) => new Fit(model));
    return (row, fit) => {
      const built = builds.map((build, at) => build(row, fits[at]));
      const problems = built.map((each) => ("reason" in each ? undefined : each));
      const counted = datasets.filter(({ weight }) => weight > 0);
      const points = counted.reduce((sum, { number }) => sum + (problems[number]?.prepared.fitted.y.length ?? 0), 0);
      for (const { name, number } of counted) {
        const member = built[number];
        if ("reason" in member) return { reason: `${name}: ${member.reason}`, points };
      }
      this.writeStart(
        fit,
        fits.map((each, at) => problems[at] && each),
      );
      this.members.set(
        fit,
        problems.map((problem) => problem && copyOf(problem.prepared)),
      );
      const free = fit.lower.filter((bound, j) => bound < fit.upper[j]).length;
      const isAbsolute = counted.every(({ number }) => problems[number]?.isAbsolute);
      return tooShort(points, free, isAbsolute) ?? { prepared: this.join(problems), free, absent: [], isAbsolute };
    };
  }

  /** A parameter starts where the first data set with its component puts it, and may go wherever any of them allows. */
  private writeStart({ start, lower, upper }: Fit, own: (Fit | undefined)[]): void {
    const { parameters, freeCount } = this.model;
    const isSet = new Uint8Array(parameters.length);
    parameters.forEach(({ value, min, max }, place) => {
      start[place] = value;
      if (place < freeCount) [lower[place], upper[place]] = [min, max];
    });
    for (const { number, components, places } of this.datasets) {
      const fit = own[number];
      places.forEach((place, j) => {
        if (!fit || !components.includes(parameters[place].component)) return;
        if (!isSet[place]) start[place] = fit.start[j];
        if (place < freeCount) {
          lower[place] = Math.min(isSet[place] ? lower[place] : Infinity, fit.lower[j]);
          upper[place] = Math.max(isSet[place] ? upper[place] : -Infinity, fit.upper[j]);
        }
        isSet[place] = 1;
      });
    }
  }

  private join(problems: (Problem | undefined)[]): Prepared {
    const measures: Record<string, number | undefined> = {};
    const parts: (Prepared & DatasetModel)[] = [];
    for (const dataset of this.datasets) {
      const prepared = problems[dataset.number]?.prepared;
      measures[`points_${dataset.name}`] = prepared?.fitted.y.length ?? 0;
      for (const [name, value] of Object.entries(prepared?.measures ?? {})) measures[`${name}_${dataset.name}`] = value;
      if (prepared && dataset.weight > 0) parts.push({ ...prepared, ...dataset });
    }
    const joined = (of: (part: (typeof parts)[number]) => Float64Array): Float64Array => endToEnd(parts.map(of));
    const last = this.model.axisCount - 1;
    const axes = Array.from({ length: last + 1 }, (_, axis) =>
      joined(({ fitted, number }) => (axis < last && fitted.axes[axis]) || fitted.y.map(() => number)),
    );
    // The other losses take weights for sigma, which they cannot have of only some points.
    const hasWeights = ["chi2", "soft_l1"].includes(this.recipe.fit.loss) || parts.every(({ fitted }) => fitted.weight);
    const weight = joined(({ fitted, weight }) => fitted.y.map((_, i) => weight * (fitted.weight?.[i] ?? 1)));
    const x = joined(({ read }) => read.axes[0]);
    return {
      read: { x, axes: [x], y: joined(({ read }) => read.y), rank: x.map((_, i) => i) },
      y: joined(({ y }) => y),
      clean: joined(({ clean }) => clean),
      fitted: { axes, y: joined(({ fitted }) => fitted.y), weight: hasWeights ? weight : undefined },
      noiseModel: joinNoiseModels(parts),
      memberPoints: parts.map(({ fitted }) => fitted.y.length),
      noiseLevel: 0,
      measures,
    };
  }
}

function copyOf({ fitted: { axes, y, weight }, noiseModel }: Prepared): MemberPoints {
  return { axes, y: y.slice(), weight: weight?.slice(), noiseModel };
}

/** With the data sets' weights in it. A member that has no noise model keeps the sigma that it has. */
function joinNoiseModels(parts: readonly (Prepared & DatasetModel)[]): NoiseModel | undefined {
  if (!parts.some(({ noiseModel }) => noiseModel)) return undefined;
  const joined = (term: keyof NoiseModel): Float64Array =>
    endToEnd(
      parts.map(({ noiseModel, fitted, weight }) =>
        fitted.y.map((_, i) => {
          const own = noiseModel?.[term][i] ?? (term === "growth" ? 0 : (fitted.weight?.[i] ?? 1) ** -2);
          return own / weight ** 2;
        }),
      ),
    );
  return { base: joined("base"), growth: joined("growth"), least: joined("least") };
}

function endToEnd(pieces: Float64Array[]): Float64Array {
  const values = new Float64Array(pieces.reduce((length, piece) => length + piece.length, 0));
  let filled = 0;
  for (const piece of pieces) {
    values.set(piece, filled);
    filled += piece.length;
  }
  return values;
}
