import { evaluate } from "../../kernels/evaluate.js";
import type { ComposedModel } from "../../models/compose.js";
import { peaksOf } from "../../models/peak-parameters.js";
import type { FitRecipe } from "../../shared/recipe/recipe.js";
import type { Measurement } from "../../solvers/assessment.js";
import type { Fit } from "../../solvers/fit.js";
import { finish, inLockStep } from "../../solvers/lock-step.js";
import type { Objective } from "../../solvers/objective.js";
import { LEAST_NOISE, measureFits, type ResidualShape } from "../residuals.js";
import type { FittedSpectrum } from "../result-rows.js";
import { PeakLayout } from "./peak-layout.js";
import { PeakRepair, type RepairRequest } from "./peak-repair.js";
import { PeakExaminer } from "./peak-states.js";
import { ResidualSearch } from "./residual-search.js";

/** With fewer degrees of freedom the noise is too little known to judge a peak by. */
const LEAST_FREEDOM = 10;

/** Fits of several spectra at once, and those that must end where fitspy's do, are left as they end. */
export function hasSecondTries({ fit, datasets, sharing }: FitRecipe, model: ComposedModel): boolean {
  const isAlone = !datasets && !sharing && fit.starts !== "fitspy";
  return isAlone && !model.isPattern && model.axes.length === 1 && model.freeCount > 0 && peaksOf(model).length > 0;
}

/** Finds the fits of a block whose peaks have gone wrong, and betters each from its own spectrum alone. */
export class SecondTries {
  private readonly layout: PeakLayout;
  private readonly examiner: PeakExaminer;

  constructor(
    model: ComposedModel,
    private readonly objective: Objective,
  ) {
    this.layout = new PeakLayout(model);
    this.examiner = new PeakExaminer(this.layout, model.freeCount);
  }

  /** False if `run` would leave the fit as it is. Of JᵀJ it reads only the diagonal. */
  isWorthExamining(fit: Fit, x: Float64Array, measurement: Measurement, { bump }: ResidualShape): boolean {
    if (measurement.freedom < LEAST_FREEDOM) return false;
    return this.examiner.isDoubtful(fit, x, this.varianceOf(fit, measurement), bump);
  }

  /** Brings all three lists, which run over the packed spectra, up to date. Returns the spectra in which a peak moved. */
  run(
    problems: (FittedSpectrum & Measurement)[],
    fits: readonly Fit[],
    shapes: (ResidualShape | undefined)[],
    mayMove: boolean,
    checkpoint: () => void,
  ): number[] {
    const { objective, layout, examiner } = this;
    const { spectra, settings } = objective;
    const repairs: PeakRepair[] = [];
    for (const fit of fits) {
      const { spectrum } = fit;
      const shape = shapes[spectrum];
      const problem = problems[spectrum];
      const x = spectra.axis(spectrum, 0);
      if (!shape || !this.isWorthExamining(fit, x, problem, shape)) continue;
      const isPlain = settings.loss === "chi2" || settings.loss === "soft_l1";
      const least = isPlain ? (LEAST_NOISE ** 2 * spectra.signal(spectrum)) / x.length : LEAST_NOISE ** 2;
      const varianceOf = (each: Fit): number => Math.max(least, this.varianceOf(each, problem));
      repairs.push(new PeakRepair({ layout, examiner, varianceOf }, fit, x));
    }
    if (repairs.length === 0) return [];
    // An interval or a test of a weak peak needs its height to be free.
    const mayHold = !settings.profile && !settings.significance && !settings.mcmc;
    const running = repairs.map((repair) =>
      repair.run(mayMove ? shapes[repair.origin.spectrum]?.bump : undefined, mayHold),
    );
    finish(inLockStep(running, (requests) => this.answer(requests, checkpoint)));

    const changed = repairs.filter(({ best, origin }) => best.fit !== origin);
    for (const repair of changed) this.adopt(repair, problems[repair.origin.spectrum]);
    const origins = (objective.priors.length > 0 ? repairs : changed).map(({ origin }) => origin);
    objective.settle(origins, checkpoint);
    if (origins.length > 0) measureFits(objective, origins, shapes);
    return changed.filter(({ hasMoved }) => hasMoved).map(({ origin }) => origin.spectrum);
  }

  /** From the scatter, since sigma may be wrong. The deviance of few counts is less than its variance of 1. */
  private varianceOf({ cost }: Fit, { freedom, isAbsolute }: Measurement): number {
    return Math.max(cost / freedom, isAbsolute && this.objective.settings.loss === "poisson" ? 1 : 0);
  }

  private answer(requests: readonly RepairRequest[], checkpoint: () => void): void {
    const { objective } = this;
    const { lossKernel, spectra } = objective;
    objective.minimise(
      requests.filter(({ wants }) => wants === "minimum").map(({ fit }) => fit),
      checkpoint,
    );
    const pairs = requests
      .filter(({ wants }) => wants === "residuals")
      .map((request) => ({ spectrum: request.fit.spectrum, parameters: request.fit.parameters, request }));
    evaluate(lossKernel, spectra, "curve", pairs, ({ spectrum, request }, curves, at) => {
      request.residuals = new ResidualSearch(objective, spectrum, curves.subarray(at, at + spectra.points(spectrum)));
    });
  }

  private adopt({ origin, best: { fit, absent } }: PeakRepair, problem: FittedSpectrum & Measurement): void {
    const held = fit.lower.filter((bound, j) => bound === fit.upper[j] && origin.lower[j] < origin.upper[j]).length;
    problem.givenUp = held;
    problem.free -= held;
    problem.freedom += held;
    problem.absent = this.layout.absentNames(fit.parameters, absent);
    origin.adopt(fit);
    origin.iterations += fit.iterations;
    origin.pose(fit);
  }
}
