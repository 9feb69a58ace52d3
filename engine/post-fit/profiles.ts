import { triangle } from "../../kernels/kernel.js";
import type { ComposedModel } from "../../models/compose.js";
import { RecipeError } from "../../shared/errors.js";
import { NINETY, NINETY_FIVE, ONE_SIGMA, studentDeviate } from "../../shared/numerics/student.js";
import type { FitSettings } from "../../shared/recipe/fit-schema.js";
import { suggestName } from "../../shared/recipe/suggestion.js";
import { Covariance } from "../../solvers/covariance.js";
import type { Fit } from "../../solvers/fit.js";
import { type Asking, inLockStep, type Steps } from "../../solvers/lock-step.js";
import type { Objective } from "../../solvers/objective.js";
import { type Crossing, crossProfile } from "../../solvers/profile.js";
import { type ConvergedFit, columnOf, type PostFitStep, type PostFitTools } from "./post-fit-step.js";

/** A one-sided limit at 95% is the upper end of an interval at 90%. */
const ENDS = [
  { suffix: "profile_low68", level: ONE_SIGMA, direction: -1 },
  { suffix: "profile_high68", level: ONE_SIGMA, direction: 1 },
  { suffix: "profile_low95", level: NINETY_FIVE, direction: -1 },
  { suffix: "profile_high95", level: NINETY_FIVE, direction: 1 },
  { suffix: "upper_limit", level: NINETY, direction: 1 },
] as const;

const REMARKS: Partial<Record<Crossing["kind"], string>> = {
  bound: "the profile ends at a bound",
  open: "the profile sets no limit",
  lost: "the profile could not be followed",
  lower: "the profile found a lower minimum",
};

/** The corners of `log_error` are rounded over this fraction of the mean residual, which is small beside an error. */
const CORNER_FRACTION = 0.03;
/** The first step where there is no standard error, as a fraction of the value. */
const BLIND_STEP = 0.1;

/** Intervals from the profile likelihood, which follow the cost however unlike a parabola it is. */
export class Profiles implements PostFitStep {
  readonly numbers: string[];
  private readonly profiled: number[];

  constructor(
    private readonly model: ComposedModel,
    private readonly objective: Objective,
  ) {
    this.profiled = profiledOf(model, objective.settings.profile);
    this.numbers = this.profiled.flatMap((j) => ENDS.map(({ suffix }) => `${columnOf(model.parameters[j])}_${suffix}`));
  }

  *run(spectrumFits: readonly ConvergedFit[], { rows, checkpoint }: PostFitTools): Steps {
    const { objective } = this;
    const usable = spectrumFits.filter(({ dispersion }) => dispersion > 0);
    const minima = usable.map(({ fit }) => fit.from(fit.parameters));
    objective.soften(minima, CORNER_FRACTION);
    objective.descend(minima, checkpoint);
    const crossings = usable.map(() => new Map<number, Crossing[]>());
    const askers = usable.flatMap((each, i) => {
      const { fit, information, variance, curvature, isAbsolute, freedom } = each;
      const variances = inverseDiagonal(fit, information).map((entry) => variance * entry);
      const inverseCurvatures = curvature && inverseDiagonal(fit, curvature);
      return this.profiled.flatMap((parameter) => {
        if (fit.lower[parameter] === fit.upper[parameter]) return [];
        const alone = Math.sqrt(variance / information[triangle(parameter) + parameter]);
        const blind = BLIND_STEP * (Math.abs(fit.parameters[parameter]) || 1);
        const step = Math.sqrt(variances[parameter]) || (alone < Infinity && alone) || blind;
        // Under uneven noise, the rise in cost that one standard error brings differs between parameters.
        const dispersion =
          (inverseCurvatures && variances[parameter] / inverseCurvatures[parameter]) || each.dispersion;
        const ends: Crossing[] = [];
        crossings[i].set(parameter, ends);
        return ENDS.map(function* ({ level, direction }, end): Asking<Fit> {
          // A noise level that is itself estimated widens the interval.
          const deviate = isAbsolute ? level.deviate : studentDeviate(level, freedom);
          ends[end] = yield* crossProfile(minima[i], { parameter, direction, deviate, dispersion, step });
        });
      });
    });
    yield* inLockStep(askers, (fits) => objective.descend(fits, checkpoint));
    objective.sharpen(usable.map(({ fit }) => fit));
    usable.forEach(({ row }, i) => {
      this.record(rows, row, crossings[i]);
    });
  }

  private record(rows: PostFitTools["rows"], row: number, crossings: ReadonlyMap<number, Crossing[]>): void {
    const having = (kind: string): string[] =>
      [...crossings]
        .filter(([, ends]) => ends.some((end) => end.kind === kind))
        .map(([j]) => columnOf(this.model.parameters[j]));
    for (const [kind, words] of Object.entries(REMARKS)) {
      if (having(kind).length > 0) rows.remark(row, `${words}: ${having(kind).join(", ")}`);
    }
    // Every interval is measured from the minimum.
    if (having("lower").length > 0) return;
    for (const [j, ends] of crossings) {
      ends.forEach((end, i) => {
        if ("value" in end) rows.set(`${columnOf(this.model.parameters[j])}_${ENDS[i].suffix}`, row, end.value);
      });
    }
  }
}

/** NaN for a parameter that is on a bound or not determined. */
function inverseDiagonal(fit: Fit, matrix: Float64Array): Float64Array {
  const covariance = new Covariance(fit.lower.length);
  covariance.prepare(fit, matrix);
  return fit.lower.map((_, j) => {
    const entry = covariance.variance(Int32Array.of(j), Float64Array.of(1), 0);
    return entry > 0 ? entry : NaN;
  });
}

/** The places in the parameter vector of those that `fit.profile` names. */
export function profiledOf(model: ComposedModel, profile: FitSettings["profile"]): number[] {
  const names = model.parameters.slice(0, model.freeCount).map(({ component, name }) => `${component}.${name}`);
  const chosen = (Array.isArray(profile) ? profile : names).flatMap((written, i) => {
    // A list's name stands for its items.
    const own = [...names.keys()].filter((j) => {
      const { path } = model.parameters[j];
      return names[j] === written || (typeof path.at(-1) === "number" && names[j].replace(/_\d+$/, "") === written);
    });
    if (own.length > 0) return own;
    throw new RecipeError(
      ["fit", "profile", i],
      `"${written}" is not a fitted parameter.${suggestName(written, names)}`,
    );
  });
  return [...new Set(chosen)];
}
