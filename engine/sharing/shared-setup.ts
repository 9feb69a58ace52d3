import { evaluate } from "../../kernels/evaluate.js";
import { triangle } from "../../kernels/kernel.js";
import type { ComposedModel } from "../../models/compose.js";
import type { SharedOutcome, Sharing } from "../../shared/recipe/sharing.js";
import { eliminate, entryOf } from "../../solvers/elimination.js";
import type { Objective } from "../../solvers/objective.js";
import { deviancesLessChi2 } from "../../solvers/reweighting.js";
import type { FitSetup } from "../kernel-fitter.js";
import type { ConvergedFit, PostFitStep, PostFitTools } from "../post-fit/post-fit-step.js";
import type { ProblemBuilder } from "../problem.js";
import { sharedBounds, sharedPlaces } from "./shared-parameters.js";

const UNSETTLED = {
  max_iterations: "the shared parameters were not at a minimum after the last pass",
  failed: "the shared parameters stalled short of a minimum; give them a nearer start or bounds",
};

/** The columns in which a converged row says what it knows of `size` shared parameters. They add up over the rows. */
export function evidenceColumns(size: number): Record<"normal" | "information" | "noise", string[]> {
  const numbered = (name: string, length: number): string[] => Array.from({ length }, (_, at) => `${name}:${at}`);
  return {
    normal: numbered("normal", triangle(size + 1)),
    information: numbered("information", triangle(size)),
    noise: ["noise:freedom", "noise:squares", "noise:unknown"],
  };
}

/** The same setup, with the shared parameters held. */
export function sharedSetup(setup: FitSetup, { values, outcome }: Sharing): FitSetup {
  const { model, builder } = setup;
  const places = sharedPlaces(model);
  const holding: ProblemBuilder = {
    measured: builder.measured,
    forBatch(batch) {
      const build = builder.forBatch(batch);
      return (row, fit) => {
        const problem = build(row, fit);
        if ("reason" in problem) return problem;
        const free = problem.free - places.filter((j) => fit.lower[j] < fit.upper[j]).length;
        places.forEach((j, at) => {
          fit.start[j] = fit.lower[j] = fit.upper[j] = values[at];
        });
        return { ...problem, free };
      };
    },
  };
  const step = (objective: Objective): PostFitStep =>
    outcome ? new JointErrors(model, outcome) : new Evidence(places, objective);
  // Joint errors come first, since they write a row's reason anew.
  return { ...setup, builder: holding, postFitSteps: [step, ...setup.postFitSteps] };
}

class Evidence implements PostFitStep {
  readonly numbers: string[];

  constructor(
    private readonly places: readonly number[],
    private readonly objective: Objective,
  ) {
    this.numbers = Object.values(evidenceColumns(places.length)).flat();
  }

  *run(spectrumFits: readonly ConvergedFit[], { rows }: PostFitTools): Iterable<void> {
    const { places } = this;
    const { kernel, spectra } = this.objective;
    const deviances = deviancesLessChi2(
      this.objective,
      spectrumFits.map(({ fit }) => fit),
    );
    // Under other losses than chi2 a fit's information has no slope, so `normal` is evaluated anew.
    const pairs = spectrumFits.map((each) => ({ spectrum: each.fit.spectrum, parameters: each.fit.parameters, each }));
    evaluate(kernel, spectra, "normal", pairs, ({ each }, results, at) => {
      const { fit, information, row, freedom, variance, isAbsolute } = each;
      const normal = results.slice(at, at + fit.normal.length);
      // Each pass has its own weights under a noise model, and only the deviance can be compared between them.
      normal[normal.length - 1] += deviances.get(fit.spectrum) ?? 0;
      const evidence = [
        ...eliminate(normal, fit, places),
        ...eliminate(information, fit, places).subarray(0, triangle(places.length)),
        ...[freedom, freedom > 0 ? freedom * variance : 0, isAbsolute ? 0 : 1],
      ];
      if (!evidence.every(Number.isFinite)) return;
      evidence.forEach((value, column) => {
        rows.set(this.numbers[column], row, value);
      });
    });
    yield;
  }
}

/**
 * Gives each row the errors of the fit of all spectra at once. Eliminating the other spectra's parameters from that
 * leaves the row's own JᵀJ, with their information added to the block of the shared ones.
 */
class JointErrors implements PostFitStep {
  readonly numbers = [];

  constructor(
    private readonly model: ComposedModel,
    private readonly outcome: SharedOutcome,
  ) {}

  *run(spectrumFits: readonly ConvergedFit[], { rows }: PostFitTools): Iterable<void> {
    const { model } = this;
    const { status, information, variance } = this.outcome;
    const places = sharedPlaces(model);
    const { lower, upper } = sharedBounds(model);
    for (const each of spectrumFits) {
      const { fit, row } = each;
      for (const { column } of model.quantities) rows.set(`${column}_err`, row, NaN);
      if (status !== "converged") {
        rows.set("status", row, status);
        rows.set("reason", row, UNSETTLED[status]);
        continue;
      }
      const own = eliminate(each.information, fit, places);
      const joint = each.information.slice();
      places.forEach((place, i) => {
        [fit.lower[place], fit.upper[place]] = [lower[i], upper[i]];
        for (let j = 0; j <= i; j++)
          joint[entryOf(place, places[j])] += information[entryOf(i, j)] - own[entryOf(i, j)];
      });
      rows.record(each, fit, { ...each, information: joint, variance, inBasis: undefined });
    }
    yield;
  }
}
