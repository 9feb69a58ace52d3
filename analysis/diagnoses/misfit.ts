import { median } from "../../shared/numerics/robust.js";
import type { Diagnosis, DiagnosisPlot } from "../../shared/protocol/diagnoses.js";
import { rowsAbove } from "./bump-tally.js";
import { type Examination, examine } from "./examination.js";
import { type MendedModel, placeOfMisfit } from "./model-search.js";
import { type Residuals, residualsOf } from "./residuals.js";
import type { SampledRun } from "./sampled-run.js";
import { position, rounded, spectraWords } from "./wording.js";

/** A misfit in fewer of the rows is left to the outlier tests. */
export const LEAST_FRACTION = 0.002;
/** A change that leaves a misfit is still offered, if it removes this fraction of it. */
const LEAST_REMOVED = 0.7;
/** Where this fraction of the sample shows a bump, the others most likely have it too, only weaker. */
const MOST_OF = 0.5;
const PLOTTED_POINTS = 300;

export interface Misfit {
  /** Of the spectra that have it. */
  examination: Examination;
  /** Those, in words. */
  where: string;
}

/** In the sample, or else in the worst rows of the whole run. */
export function findMisfit(run: SampledRun, sample: Examination): Misfit | undefined {
  const { tally } = run;
  const { spectra, bumps, commonBump } = sample;
  const flagged = spectra.filter((_, at) => bumps[at]);
  const whole = spectraWords(spectra.length, tally.converged);
  if (flagged.length === spectra.length)
    return { examination: sample, where: spectra.length > 1 ? `all of ${whole}` : whole };
  if (flagged.length >= MOST_OF * spectra.length)
    return { examination: sample, where: `${flagged.length} of ${whole}` };
  const others = spectra.filter((_, at) => !bumps[at]);
  if (commonBump && (flagged.length === 0 || examine(others).commonBump))
    return { examination: sample, where: `the mean of ${whole}` };

  const suspects = residualsOf(run.worstFits, run.recipe.fit.loss);
  const all = suspects.length > 0 ? examine([...spectra, ...suspects], tally.converged) : sample;
  const misfitting = all.spectra.filter((_, at) => all.bumps[at] || bumps[at]);
  if (misfitting.length === 0) return undefined;
  const isWhole = run.fits.length === tally.converged;
  // The column takes noise to be white and even, so the spectra that fit show what it reaches without a misfit.
  const usual = others.map(({ fit }) => fit.result("residual_bump") || 0).sort((a, b) => b - a);
  const tallied = rowsAbove(tally, usual[Math.floor(usual.length / 50)]);
  const sampled = flagged.length > 1 ? (flagged.length * tally.converged) / spectra.length : 0;
  // A sample in runs of neighbours counts a patch badly, so it is believed only where the column sees far fewer.
  const count = isWhole
    ? flagged.length
    : Math.max(misfitting.length, tallied > sampled / 4 ? tallied : rounded(sampled));
  if (count < LEAST_FRACTION * tally.converged) return undefined;
  return {
    examination: only(all, misfitting),
    where: `${isWhole ? "" : "about "}${count} of the ${tally.converged} spectra`,
  };
}

/** The noise stays as all the spectra showed it. */
function only(all: Examination, spectra: readonly Residuals[]): Examination {
  const { mean, commonBump, evened, size, correlation } = examine(spectra);
  const bumps = spectra.map((each) => all.bumps[all.spectra.indexOf(each)]);
  return { spectra, size, evened, correlation, mean, commonBump, bumps };
}

export function isWorthOffering(mended: MendedModel | undefined): mended is MendedModel {
  return mended !== undefined && (mended.isClean || mended.removed >= LEAST_REMOVED);
}

/** `change` is what of `mended` belongs to this diagnosis. */
export function describeMisfit(
  { examination, where }: Misfit,
  change: Diagnosis["change"],
  mended?: MendedModel,
): Diagnosis {
  const { commonBump, bumps, spectra } = examination;
  const { x, width } = placeOfMisfit(examination);
  const scores = bumps.flatMap((bump) => (bump ? bump.score : []));
  const score =
    commonBump?.score ??
    Math.max(...scores.map(Math.abs)) * Math.sign(scores.reduce((a, b) => (Math.abs(b) > Math.abs(a) ? b : a), 0));
  const inEach = commonBump && spectra.length > 1 ? " in a typical spectrum" : "";
  const rest =
    change && mended && !mended.isClean
      ? ` The change removes ${Math.floor(100 * mended.removed)}% of the misfit.`
      : "";
  return {
    kind: "misfit",
    message: `In ${where}, the model does not fit. The data lies furthest ${score > 0 ? "above" : "below"} it near x = ${position(x, width)}, by ${rounded(Math.abs(score))} standard deviations${inEach}, so values may be off by more than their errors.${rest}`,
    change,
    plot: meanPlot(examination),
  };
}

function meanPlot({ mean: { x, scaledSum, counts }, correlation }: Examination): DiagnosisPlot {
  const step = Math.ceil(x.length / PLOTTED_POINTS);
  const noise = Math.sqrt(correlation?.lags[0] ?? 1);
  const plot = { x: [] as number[], y: [] as number[], band: [] as number[] };
  for (let first = 0; first < x.length; first += step) {
    const own = counts.subarray(first, first + step);
    const count = own.reduce((sum, each) => sum + each);
    if (count === 0) continue;
    plot.x.push(median(x.subarray(first, first + step)));
    plot.y.push(
      rounded(own.reduce((sum, each, i) => sum + Math.sqrt(each) * scaledSum[first + i], 0) / count / noise, 3),
    );
    plot.band.push(rounded(2 / Math.sqrt(correlation ? count / own.length : count)));
  }
  return { x_label: "x", y_label: "mean residual / noise", ...plot, expected: plot.x.map(() => 0) };
}
