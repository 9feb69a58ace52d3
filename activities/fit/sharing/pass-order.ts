import { sharedBounds, sharedPlaces } from "../../../engine/sharing/shared-parameters.js";
import type { ComposedModel } from "../../../models/compose.js";
import type { FitRecipe } from "../../../shared/recipe/recipe.js";
import type { SharedOutcome, Sharing } from "../../../shared/recipe/sharing.js";
import { SharedDescent, type SharedStep } from "../../../solvers/shared-descent.js";
import { fitIdentity } from "../part-key.js";
import type { PassTotals } from "./pass-totals.js";
import { newPass, type Pass } from "./passes.js";

const MOST_PASSES = 60;
const MOST_SEARCHES = 3;
/** A pass is dear, so the shared values stop at this many times the tolerance of one fit, in standard errors. */
const TOLERANCE_FACTOR = 100;
const FINEST_IN_SINGLE = 0.02;

export interface SharingState {
  /** The one under way. */
  pass: Pass;
  passes: number;
  searches: number;
  /** The best so far. */
  base?: PassTotals;
  /** The one that `pass` tries. */
  step?: SharedStep;
}

/**
 * Decides each pass from the last. Spectra follow the shared values from pass to pass, so one that began in a wrong
 * minimum would stay there and pull at them. Whenever they have settled, a pass therefore searches for better ones.
 */
export class PassOrder {
  /** Equal for recipes that make the same passes. */
  readonly identity: string;
  private readonly descent: SharedDescent;
  /** The recipe's starts; NaN for those that it leaves to be estimated. */
  private readonly given: number[];

  constructor(
    private readonly recipe: FitRecipe,
    private readonly model: ComposedModel,
  ) {
    const { tolerance, precision } = recipe.fit;
    // Whether there are searches decides the result.
    this.identity = `${fitIdentity(recipe)} ${recipe.fit.rescue !== false}`;
    const errors = Math.max(TOLERANCE_FACTOR * tolerance, precision === "single" ? FINEST_IN_SINGLE : 0);
    this.descent = new SharedDescent(sharedBounds(model), Math.min(0.1, errors), precision);
    this.given = sharedPlaces(model).map((j) => model.parameters[j].value);
  }

  first(): SharingState {
    const values = this.given.some(Number.isNaN) ? undefined : this.given;
    return { pass: newPass(this.identity, { values, searches: false }), passes: 1, searches: 0 };
  }

  /** After a first pass in which each spectrum had its own values. If none could be fitted, any start will do. */
  afterSurvey({ pass }: SharingState, medians: number[]): SharingState {
    const { lower, upper } = sharedBounds(this.model);
    const values = this.given.map(
      (value, j) => [value, medians[j], Math.min(upper[j], Math.max(lower[j], 1))].find(Number.isFinite) as number,
    );
    return { pass: newPass(this.identity, { values, from: pass.key, searches: false }), passes: 2, searches: 0 };
  }

  after(state: SharingState, totals: PassTotals): SharingState | Required<Sharing> {
    const { descent } = this;
    const { pass, passes, searches, step, base: before } = state;
    const verdict = before && step && descent.judge(before, step, totals, totals.spectra > 0 ? totals.fall : NaN);
    const base = before && verdict && !verdict.isKept ? before : totals;
    const end = (status: SharedOutcome["status"]): Required<Sharing> => {
      const { values, information, variance, spectra, key } = base;
      return { values, outcome: { status, information, variance, spectra, passes, pass: key } };
    };
    const next = (values: number[], isSearch: boolean): SharingState => ({
      pass: newPass(this.identity, { values, from: base.key, searches: isSearch }),
      passes: passes + 1,
      searches: searches + Number(isSearch),
      base: { ...base, fall: 0 },
    });

    const proposal =
      base.spectra === 0 ? "stalled" : descent.propose(base, step && verdict && { ...step, radius: verdict.radius });
    const isLast = passes >= Math.min(MOST_PASSES, this.recipe.fit.max_iterations);
    const wasIdleSearch = pass.searches && totals.fall < totals.variance && totals.spectra === before?.spectra;
    if (typeof proposal !== "string" && !(wasIdleSearch && descent.isNear(base))) {
      if (isLast) return end(descent.isNear(base) ? "converged" : "max_iterations");
      return { ...next(proposal.values, false), step: proposal };
    }
    const maySearch = this.recipe.fit.rescue !== false && !pass.searches && searches < MOST_SEARCHES && !isLast;
    return maySearch ? next(base.values, true) : end(proposal === "stalled" ? "failed" : "converged");
  }
}
