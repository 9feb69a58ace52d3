import type { Diagnosis, RecipeChange, SampledFit } from "../../shared/protocol/diagnoses.js";
import type { Quantity } from "../../shared/protocol/fit-results.js";
import type { FitRecipe } from "../../shared/recipe/recipe.js";
import type { BumpTally } from "./bump-tally.js";

/** What a run is diagnosed from. Its size does not grow with the run's. */
export interface SampledRun {
  /** With data sets, it has the `prepare` of the one that the fits are of. */
  recipe: FitRecipe;
  quantities: readonly Quantity[];
  /** Converged fits, picked by row number. */
  fits: readonly SampledFit[];
  /** Those of the tally's worst rows that are not among them. */
  worstFits: readonly SampledFit[];
  tally: BumpTally;
  allowsRobustErrors: boolean;
  /** Left out if the model is too expensive, or if a spectrum cannot be fitted alone. */
  trials?: Trials;
}

/** Fits of sampled spectra under a changed recipe, by which a change is chosen and shown to work. */
export interface Trials {
  /** How many spectra one trial can afford. */
  spectra: number;
  /**
   * Undefined in the place of each that did not converge, and of all if the changed recipe is not valid. The rest are
   * given up after more than `mostFailures`, or once the trial has cost too much.
   */
  refit(change: RecipeChange, fits: readonly SampledFit[], mostFailures?: number): (SampledFit | undefined)[];
  /** Whether the trials so far have cost so much that a search must end. */
  isSpent(): boolean;
}

export function changeOrNull(change: RecipeChange): Diagnosis["change"] {
  return Object.keys(change).length > 0 ? change : null;
}

/** At most `count`, evenly spread. */
export function someOf<Item>(items: readonly Item[], count: number): Item[] {
  const length = Math.min(count, items.length);
  return Array.from({ length }, (_, at) => items[Math.floor(((at + 0.5) * items.length) / length)]);
}
