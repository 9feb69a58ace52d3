import { median } from "../../shared/numerics/robust.js";
import { rangeOf } from "../../shared/numerics/variance-trend.js";
import type { RecipeChange } from "../../shared/protocol/diagnoses.js";
import type { NoiseSpec } from "../../shared/recipe/prepare-schema.js";
import type { Examination } from "./examination.js";
import { overStencil, SECOND_DIFFERENCE, squaredDifferences } from "./noise-size.js";
import type { Residuals } from "./residuals.js";
import { type SampledRun, someOf } from "./sampled-run.js";
import { rounded } from "./wording.js";

/** The variance of counts is their mean, within this fraction or this many standard deviations. */
const POISSON = { fraction: 0.12, deviations: 4 };
/** Where the model comes this close to zero counts, the Poisson loss may fail to start. */
const NEAR_ZERO = 10;
/** One noise model serves spectra whose ln(variance) differs by no more than this, beyond chance. */
const MOST_SCATTER = 0.2;

/** Whole numbers whose variance is their mean, both in the lower and in the upper part of each spectrum. */
export function areCounts(spectra: readonly Residuals[]): boolean {
  if (!spectra.every(({ fit }) => fit.y.every((value) => Number.isInteger(value) && value >= 0))) return false;
  const parts = [0, 1].map(() => ({ squares: 0, counts: 0, variance: 0 }));
  for (const { noise, level } of spectra) {
    const [low, high] = rangeOf(level);
    const squares = squaredDifferences(noise, SECOND_DIFFERENCE);
    const counts = overStencil(
      level.map((value, i) => value + noise[i]),
      SECOND_DIFFERENCE,
    );
    for (let i = 0; i < squares.length; i++) {
      const part = parts[+(level[i + 1] > low + (high - low) / 4)];
      part.squares += squares[i];
      part.counts += counts[i];
      part.variance += 4 * counts[i] ** 2;
    }
  }
  return parts.every(
    ({ squares, counts, variance }) =>
      Math.abs(squares - counts) <= Math.max(POISSON.fraction * counts, POISSON.deviations * Math.sqrt(variance)),
  );
}

export function robustChange({ allowsRobustErrors, recipe }: SampledRun): RecipeChange {
  return allowsRobustErrors && !recipe.fit.errors ? { "fit.errors": "robust" } : {};
}

/** What tells the fit of the noise that was measured. Empty if nothing can. */
export function noiseChange(run: SampledRun, examination: Examination, isCounts: boolean): RecipeChange {
  const { fit, prepare, datasets } = run.recipe;
  const { spectra, size } = examination;
  if (datasets || fit.loss === "soft_l1" || fit.loss === "log_error") return robustChange(run);
  const hasSigma = spectra.some((each) => each.fit.sigmaFrom === "file");
  const poisson = { "fit.loss": "poisson", ...(prepare.noise && { "prepare.noise": null }) };
  if (isCounts && !prepare.baseline && canStart(run, spectra, poisson)) return poisson;
  if (hasSigma) return size.hasOtherTrend || size.stretches ? robustChange(run) : { "fit.scale_errors": true };
  if (isCounts) return { "prepare.noise": { read: 0, gain: 1 } };
  const isByCounts = spectra.every(({ isWeighedByCounts }) => isWeighedByCounts);
  if (!size.hasOtherTrend && !isByCounts) return size.stretches ? robustChange(run) : scaleChange(run, examination);
  if (size.trend.slope < 0 && !spectra[0].fit.sigma) return robustChange(run);
  return { ...modelChange(run, examination), ...(size.stretches && robustChange(run)) };
}

function canStart({ trials }: SampledRun, spectra: readonly Residuals[], change: RecipeChange): boolean {
  const faint = spectra.filter(({ level }) => rangeOf(level)[0] < NEAR_ZERO).map(({ fit }) => fit);
  return !trials || faint.length === 0 || trials.refit(change, someOf(faint, trials.spectra)).every(Boolean);
}

/** The assumed noise has the right shape, and the wrong size. */
function scaleChange(run: SampledRun, examination: Examination): RecipeChange {
  return examination.spectra[0].fit.sigmaFrom === "model"
    ? modelChange(run, examination)
    : { "fit.scale_errors": true };
}

function modelChange({ recipe }: SampledRun, { spectra, size, correlation }: Examination): RecipeChange {
  const { origin, slope, scales } = size.trend;
  const lowest = median(scales) * (correlation?.lags[0] ?? 1);
  const gain = Math.max(0, lowest * slope);
  const atZero = lowest - gain * origin;
  // A line that would pass below zero variance shows an offset, unless it misses by no more than its own uncertainty.
  const noise: NoiseSpec =
    atZero > -lowest / 5
      ? { read: rounded(Math.sqrt(Math.max(0, atZero)), 3), gain: rounded(gain, 3) }
      : { read: rounded(Math.sqrt(lowest), 3), gain: rounded(gain, 3), offset: rounded(origin, 5) };
  const logs = scales.map((scale) => Math.log(scale / median(scales)));
  const byChance = (2 * size.overdispersion) / median(spectra.map(({ level }) => level.length));
  const scatter = logs.reduce((sum, log) => sum + log * log, 0) / logs.length - 2 * byChance;
  return {
    "prepare.noise": noise,
    ...(recipe.fit.loss === "poisson" && { "fit.loss": "chi2" }),
    ...(scatter > MOST_SCATTER ** 2 && { "fit.scale_errors": true }),
  };
}
