import { triangle } from "../../kernels/kernel.js";
import type { ComposedModel } from "../../models/compose.js";
import { type Fit, hasConverged } from "../../solvers/fit.js";
import type { Objective } from "../../solvers/objective.js";
import { attemptsOf } from "../starts/global-search.js";
import { type ConvergedFit, columnOf, type PostFitStep, type PostFitTools } from "./post-fit-step.js";

/** A rival within this much chi-square is not ruled out at two standard deviations. */
const CLOSE_RIVAL = 4;
/** Data with no noise has no errors to measure by, so values this near count as one. */
const SAME_VALUE = 1e-6;

/** How many of a search's starts led to its minimum, and the best other minimum that it met. */
export class Rivals implements PostFitStep {
  readonly numbers: string[];
  private readonly columns: string[];

  constructor(
    { parameters, freeCount }: ComposedModel,
    private readonly objective: Objective,
  ) {
    this.columns = parameters.slice(0, freeCount).map((parameter) => `${columnOf(parameter)}_rival`);
    this.numbers = ["starts", "starts_agreeing", "rival_cost", ...this.columns];
  }

  *run(spectrumFits: readonly ConvergedFit[], { rows }: PostFitTools): Iterable<void> {
    const attempts = spectrumFits.map(attemptsOf);
    this.objective.recost(attempts.flat());
    spectrumFits.forEach((each, i) => {
      const { row, fit, dispersion } = each;
      // A rescued fit is not the outcome of a search.
      if (attempts[i].length === 0) return;
      const others = attempts[i].filter((attempt) => !agrees(attempt, each));
      rows.set("starts", row, attempts[i].length);
      rows.set("starts_agreeing", row, attempts[i].length - others.length);
      const [rival] = others.filter(hasConverged).sort((a, b) => a.cost - b.cost);
      if (!rival) return;
      rows.set("rival_cost", row, rival.cost);
      this.columns.forEach((name, j) => {
        rows.set(name, row, rival.parameters[j]);
      });
      if (rival.cost - fit.cost < CLOSE_RIVAL * dispersion) rows.remark(row, "a rival minimum fits about as well");
    });
    yield;
  }
}

/** Within one standard error of the fit, in place and in cost. */
function agrees({ parameters, cost }: Fit, { fit, information, variance, dispersion }: ConvergedFit): boolean {
  const offsets = fit.lower.map((_, j) => parameters[j] - fit.parameters[j]);
  if (offsets.every((offset, j) => Math.abs(offset) <= SAME_VALUE * Math.abs(fit.parameters[j]))) return true;
  let squares = 0;
  for (let i = 0; i < offsets.length; i++) {
    for (let j = 0; j <= i; j++) squares += (i === j ? 1 : 2) * offsets[i] * offsets[j] * information[triangle(i) + j];
  }
  return !(squares > variance) && cost - fit.cost <= dispersion;
}
