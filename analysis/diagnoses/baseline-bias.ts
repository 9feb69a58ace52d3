// A baseline that is drawn before the fit takes part of the lines with it. How much is measured by fitting the same
// spectra without it, with a polynomial in the model.
import { bothSides } from "../../shared/numerics/autocovariance.js";
import { median } from "../../shared/numerics/robust.js";
import type { Diagnosis, RecipeChange, SampledFit } from "../../shared/protocol/diagnoses.js";
import { type Examination, examine, hasMisfit } from "./examination.js";
import { backgroundMoves, isPolynomial, modelAfter } from "./model-moves.js";
import { gainOf, type MendedModel, searchModel } from "./model-search.js";
import { TOLERATED_BIAS } from "./noise-diagnoses.js";
import { residualsOf } from "./residuals.js";
import { type SampledRun, someOf, type Trials } from "./sampled-run.js";
import { rounded, spectraWords } from "./wording.js";

const CLEAR_DEVIATIONS = 4;
/** A polynomial that leaves a misfit is still a fair measure, if its chi-square per point is at most this much higher. */
const MOST_LOSS = 0.05;

interface Bias {
  column: string;
  shift: number;
  /** In the standard errors that the run gives. */
  errors: number;
}

export function diagnoseBaseline(
  run: SampledRun,
  trials: Trials,
): { diagnosis: Diagnosis; mended: MendedModel } | undefined {
  const { recipe } = run;
  const sample = someOf(run.fits, trials.spectra);
  const refit = (change: RecipeChange): SampledFit[] => trials.refit(change, sample).filter((fit) => fit !== undefined);
  const model = modelAfter(recipe, {});
  const [line] = Object.values(model).some(isPolynomial) ? [] : backgroundMoves(model, [2]);
  const start = { "prepare.baseline": null, ...line?.change };
  const mended = searchModel(run, trials, refit(start), start, true);
  if (!mended) return undefined;

  const withBaseline = Object.keys(mended.lines).length > 0 ? refit(mended.lines) : sample;
  const spectra = residualsOf(withBaseline, recipe.fit.loss);
  if (spectra.length === 0) return undefined;
  const examination = examine(spectra);
  const points = spectra.reduce((sum, { level }) => sum + level.length, 0);
  if (!mended.isClean && gainOf(examination, mended.fits) < -MOST_LOSS * points) return undefined;

  const bias = largestBias(run, examination, mended.fits);
  if (!bias && !(mended.isClean && hasMisfit(examination))) return undefined;
  const where = spectraWords(spectra.length, run.tally.converged);
  const effect = bias
    ? `In ${where}, ${bias.column} is ${rounded(Math.abs(bias.shift))} ${bias.shift > 0 ? "higher" : "lower"} than with a fitted background, which is ${rounded(Math.abs(bias.errors))} times its error.`
    : `In ${where}, it leaves a pattern in the residuals that a fitted background does not.`;
  const remark = recipe.prepare.normalize
    ? " After the change, normalize measures the spectrum with its background."
    : "";
  const message = `The baseline does not follow the background under the lines. ${effect}${remark}`;
  return { diagnosis: { kind: "baseline_bias", message, change: mended.background }, mended };
}

function largestBias(
  { recipe, quantities }: SampledRun,
  { spectra, correlation }: Examination,
  without: readonly SampledFit[],
): Bias | undefined {
  const model = modelAfter(recipe, {});
  const byRow = new Map(without.map((fit) => [fit.row, fit]));
  const inflation =
    correlation && !recipe.fit.errors ? Math.max(1, bothSides(correlation.lags) / correlation.lags[0]) : 1;
  const biases = quantities.flatMap(({ column, component, unit }) => {
    if (isPolynomial(model[component])) return [];
    const pairs = spectra.flatMap(({ fit }) => {
      const other = byRow.get(fit.row);
      if (!other) return [];
      const rescale =
        recipe.prepare.normalize && /\by\b/.test(unit ?? "y") ? fit.result("scale") / other.result("scale") : 1;
      const shift = fit.result(column) - rescale * other.result(column);
      const [errors, deviations] = [fit.result(`${column}_err`), rescale * other.result(`${column}_err`)].map(
        (error) => shift / error,
      );
      return Number.isFinite(errors + deviations) ? { shift, errors, deviations } : [];
    });
    const [shift, errors, deviations] = (["shift", "errors", "deviations"] as const).map((key) =>
      median(pairs.map((pair) => pair[key])),
    );
    const isClear = Math.abs(deviations) * Math.sqrt(pairs.length / inflation) > CLEAR_DEVIATIONS;
    return isClear && Math.abs(errors) > TOLERATED_BIAS ? { column, shift, errors } : [];
  });
  return biases.sort((a, b) => Math.abs(b.errors) - Math.abs(a.errors))[0];
}
