import { tallyBumps } from "../../analysis/diagnoses/bump-tally.js";
import { examine } from "../../analysis/diagnoses/examination.js";
import { areCounts, noiseChange, robustChange } from "../../analysis/diagnoses/noise-change.js";
import { diagnoseNoise } from "../../analysis/diagnoses/noise-diagnoses.js";
import { residualsOf } from "../../analysis/diagnoses/residuals.js";
import { type SampledRun, someOf } from "../../analysis/diagnoses/sampled-run.js";
import { FitReplay } from "../../engine/fit-replay.js";
import { createFitter } from "../../engine/fitter.js";
import { composeModel } from "../../models/compose.js";
import type { RecipeChange, SampledFit } from "../../shared/protocol/diagnoses.js";
import type { FitRecipe } from "../../shared/recipe/recipe.js";
import { withChange } from "../../shared/recipe/recipe-change.js";
import { checkRecipe } from "../../shared/recipe/recipe-check.js";
import type { SpectrumBatch } from "../../shared/spectra.js";

/** A fit's work goes as points × (parameters + 8)². This much takes about a second in JavaScript. */
const WORK = 1e7;
const MOST_FITTED = 32;
const MOST_TRIED = 3;
/** Only the residuals are wanted, so a rough minimum will do. */
const ROUGH = { "fit.tolerance": 0.03, "fit.max_iterations": 40 };
/** True weights move a fit by about its errors, which raises the plain sum of squares by far less than this factor. */
const MOST_WORSENING = 2;

export interface NoiseProposal {
  /** On how many spectra the noise was measured. */
  measured: number;
  hasSigma: boolean;
  isCounts: boolean;
  isCorrelated: boolean;
  change: RecipeChange;
}

/** Undefined in the place of each that did not converge. */
function roughFits(
  draft: FitRecipe,
  change: RecipeChange,
  spectra: readonly SpectrumBatch[],
): (SampledFit | undefined)[] {
  const recipe = checkRecipe(withChange(draft, { ...change, ...ROUGH }, []));
  const [fitter, replay] = [createFitter(recipe, "js"), new FitReplay(recipe)];
  return spectra.map((batch, row) => {
    const columns = fitter.fit([batch], () => {});
    const result = (column: string): number => Number(columns.get(column)?.[0] ?? NaN);
    return columns.get("status")?.[0] === "converged" ? replay.replay(batch, row, result) : undefined;
  });
}

function squaresOf({ y, model }: SampledFit): number {
  return y.reduce((sum, value, i) => sum + (value - model[i]) ** 2, 0);
}

/** Fits the draft to a few spectra, and takes what a run's diagnoses would say of their noise. */
export function proposeNoise(draft: FitRecipe, originals: readonly SpectrumBatch[], points: number): NoiseProposal {
  const { freeCount, quantities } = composeModel(draft.model);
  const affordable = Math.floor(WORK / points / (freeCount + 8) ** 2);
  const sample = someOf(originals, Math.max(1, Math.min(MOST_FITTED, affordable)));
  const fits = roughFits(draft, {}, sample).filter((fit) => fit !== undefined);
  const spectra = residualsOf(fits, draft.fit.loss);
  const known = { measured: spectra.length, hasSigma: Boolean(sample[0].sigma) };
  if (spectra.length === 0) return { ...known, isCounts: false, isCorrelated: false, change: {} };

  const refit = (change: RecipeChange, some: readonly SampledFit[]): (SampledFit | undefined)[] =>
    roughFits(
      draft,
      change,
      some.map(({ row }) => sample[row]),
    );
  const run: SampledRun = {
    recipe: draft,
    quantities,
    fits,
    worstFits: [],
    tally: { ...tallyBumps(new Map(), 0), converged: fits.length },
    allowsRobustErrors: true,
    trials: { spectra: sample.length, refit, isSpent: () => false },
  };
  const examination = examine(spectra);
  const diagnoses = diagnoseNoise(run, examination);
  const isCorrelated = diagnoses.some(({ kind }) => kind === "correlated_noise");
  const isCounts = areCounts(spectra);
  // A diagnosis is silent where the errors are nearly right, but counts are always best fitted as counts.
  const changes = diagnoses.filter(({ kind }) => !isCounts || kind === "correlated_noise").map(({ change }) => change);
  const change = Object.assign(isCounts ? noiseChange(run, examination, true) : {}, ...changes);
  if (change["prepare.noise"] && !isCounts) {
    // Where a shape or the background is not exact, weights that favour the low points can spoil the fit of the lines.
    const tried = someOf(fits, MOST_TRIED);
    const isSpoilt = refit({ "prepare.noise": change["prepare.noise"] }, tried).some(
      (weighted, i) => !weighted || squaresOf(weighted) > MOST_WORSENING * squaresOf(tried[i]),
    );
    if (isSpoilt) return { ...known, isCounts, isCorrelated, change: robustChange(run) };
  }
  return { ...known, isCounts, isCorrelated, change };
}
