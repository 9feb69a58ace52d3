// Whether the noise is what the fit took it for. A difference is reported if it is clear, and if it matters to an error.
import { lagProduct } from "../../shared/numerics/autocovariance.js";
import { median } from "../../shared/numerics/robust.js";
import { rangeOf } from "../../shared/numerics/variance-trend.js";
import type { Diagnosis, DiagnosisPlot, RecipeChange } from "../../shared/protocol/diagnoses.js";
import { type Examination, hasMisfit } from "./examination.js";
import { influencesOf, varianceOf } from "./influence.js";
import { areCounts, noiseChange, robustChange } from "./noise-change.js";
import { FOURTH_DIFFERENCE, measureNoiseSize, type NoiseSize } from "./noise-size.js";
import { changeOrNull, type SampledRun, someOf } from "./sampled-run.js";
import { position, rounded, spectraWords } from "./wording.js";

/** The true error over the stated one. Beyond these, a 95% interval holds the truth under 90% or over 99% of the time. */
const TOLERATED_RATIO = { least: 0.75, most: 1.2 };
/** In standard errors. Beyond it, a 95% interval holds the truth under 90% of the time. */
export const TOLERATED_BIAS = 0.65;
const CLEAR_DEVIATIONS = 4.5;
const FEW_COUNTS = 10;
const SPECTRA_WITH_SLOPES = 5;
/** Under a misfit, second and fourth differences must agree on a trend within this factor. */
const AGREEMENT = 2;
const PLOTTED = { lags: 60, levels: 30 };

interface ErrorRatio {
  column: string;
  ratio: number;
}

export function diagnoseNoise(run: SampledRun, examination: Examination): Diagnosis[] {
  const { spectra, correlation } = examination;
  const { fit, prepare } = run.recipe;
  const where = spectraWords(spectra.length, run.tally.converged);
  const isCounts = !correlation && areCounts(spectra);
  const isWeighedByCounts = spectra.every((each) => each.isWeighedByCounts);
  const isRobust = fit.errors === "robust";
  const diagnoses: Diagnosis[] = [];

  const shape = unevenShape(examination);
  const hasRightLaw = isCounts && (fit.loss === "poisson" || isWeighedByCounts);
  // Robust errors allow for all but a steep trend, of which one spectrum shows too little.
  const isUneven = isRobust ? shape === "trend" && spectra[0].fit.sigmaFrom !== "file" : shape !== undefined;
  const isOffScale = !isRobust && !correlation && hasOtherScale(examination);
  const uneven = !hasRightLaw && (isUneven || isOffScale) && worstRatio(examination, [1], !correlation && !isRobust);
  const fewCounts = isWeighedByCounts ? countingBias(examination, where) : isCounts && uneven && fewness(examination);
  const change = uneven || fewCounts ? noiseChange(run, examination, isCounts) : {};
  if (uneven) {
    diagnoses.push({
      kind: "uneven_noise",
      message: `${unevenWords(examination, shape, where)} ${isRobust ? "One spectrum shows too little of that for robust errors to be sure." : ratioWords(uneven)}`,
      change: changeOrNull(change),
      plot: shape === "trend" ? trendPlot(examination) : undefined,
    });
  }
  if (fewCounts) diagnoses.push({ kind: "few_counts", message: fewCounts, change: changeOrNull(change) });

  const correlated = correlation && !isRobust && worstRatio(examination, correlation.lags, true, Boolean(uneven));
  if (correlation && correlated) {
    const neighbours = rounded(correlation.lags[1] / correlation.lags[0]);
    // That estimate takes the noise to be white.
    const estimate: RecipeChange = prepare.noise === "estimate" && !uneven ? { "prepare.noise": null } : {};
    diagnoses.push({
      kind: "correlated_noise",
      message: `In ${where}, the noise is correlated over about ${Math.max(1, correlation.reach) + 1} points (by ${neighbours} between neighbours), as after smoothing or resampling. ${ratioWords(correlated)}`,
      change: run.allowsRobustErrors ? { ...robustChange(run), ...(run.recipe.datasets ? {} : estimate) } : null,
      plot: correlationPlot(examination, correlation.reach),
    });
  }
  return diagnoses;
}

/** A sharp misfit enters the differences too, but those of each order to another degree. */
function unevenShape(examination: Examination): "trend" | "stretches" | undefined {
  const { size, spectra } = examination;
  if (!hasMisfit(examination)) return size.hasOtherTrend ? "trend" : size.stretches && "stretches";
  if (!size.hasOtherTrend) return undefined;
  const again = measureNoiseSize(spectra, FOURTH_DIFFERENCE);
  const disagreement = Math.abs(Math.log(again.trend.slope / size.trend.slope));
  return again.hasOtherTrend && disagreement < Math.log(AGREEMENT) ? "trend" : undefined;
}

/** The variance over what was assumed, for each spectrum. */
function scalesOf({ sizes, assumed }: NoiseSize): number[] {
  return sizes.map((size, at) => size.reduce((sum, value, i) => sum + value ** 2 / assumed[at][i], 0) / size.length);
}

function hasOtherScale({ spectra, size }: Examination): boolean {
  if (!spectra.every(({ fit }) => fit.isAbsolute)) return false;
  const points = spectra.reduce((sum, { level }) => sum + level.length, 0);
  const deviation = Math.log(median(scalesOf(size)));
  // The median of normal values has π/2 times the variance of their mean.
  const isClear = Math.abs(deviation) > CLEAR_DEVIATIONS * Math.sqrt((Math.PI * size.overdispersion) / points);
  return isClear && !isTolerated(Math.exp(deviation / 2));
}

function isTolerated(ratio: number): boolean {
  return !(ratio < TOLERATED_RATIO.least || ratio > TOLERATED_RATIO.most);
}

/**
 * The parameter whose error is furthest off, if any is far, when the noise has its measured size and these `lags`.
 * `againstSize` compares with independent noise of that size, and not with what the fit assumed.
 */
function worstRatio(
  { spectra, size }: Examination,
  lags: readonly number[],
  withScale: boolean,
  againstSize = false,
): ErrorRatio | undefined {
  const scales = scalesOf(size);
  const ratios = new Map<string, number[]>();
  for (const at of someOf([...spectra.keys()], SPECTRA_WITH_SLOPES)) {
    const { fit } = spectra[at];
    const sigma = size.assumed[at].map(Math.sqrt);
    const scale = fit.isAbsolute && withScale ? 1 : scales[at] * lags[0];
    for (const influence of influencesOf(fit, sigma)) {
      const stated = againstSize
        ? varianceOf(influence, size.sizes[at], [lags[0]])
        : varianceOf(influence, sigma, [scale]);
      const ratio = Math.sqrt(varianceOf(influence, size.sizes[at], lags) / stated);
      if (ratio > 0) ratios.set(influence.column, [...(ratios.get(influence.column) ?? []), ratio]);
    }
  }
  const sorted = [...ratios].map(([column, own]) => ({ column, ratio: median(own) })).sort((a, b) => b.ratio - a.ratio);
  const worst = sorted[0]?.ratio > 1 && !isTolerated(sorted[0].ratio) ? sorted[0] : sorted.at(-1);
  // Errors of a background that are too large are the other face of those of a peak being a little too small.
  const isAllTooLarge = sorted[0]?.ratio < 1;
  return worst && !isTolerated(worst.ratio) && (worst.ratio > 1 || isAllTooLarge) ? worst : undefined;
}

function ratioWords({ column, ratio }: ErrorRatio): string {
  return `The error of ${column} is ${rounded(Math.max(ratio, 1 / ratio))} times too ${ratio > 1 ? "small" : "large"}.`;
}

function unevenWords({ spectra, size, correlation }: Examination, shape: string | undefined, where: string): string {
  const [at] = someOf([...spectra.keys()], 1);
  const { fit, level } = spectra[at];
  const sizes = size.sizes[at].map((value) => value * Math.sqrt(correlation?.lags[0] ?? 1));
  if (shape === "trend") {
    const [low, high] = rangeOf(level).map(
      (end) => `${rounded(sizes[level.indexOf(end)])} at a signal of ${rounded(end)}`,
    );
    return `In ${where}, the noise goes from ${low} to ${high}, ${fit.sigma ? "which is not how the fit weighs the points" : "but the fit weighs all points alike"}.`;
  }
  const factors = size.stretches;
  if (!shape || !factors)
    return `In ${where}, the noise is ${rounded(Math.sqrt(median(scalesOf(size))))} times the sigma that the fit assumes.`;
  const width = (fit.x[fit.x.length - 1] - fit.x[0]) / factors.length;
  const [quiet, loud] = [Math.min(...factors), Math.max(...factors)];
  const place = (factor: number): number =>
    position(fit.x[Math.floor(((factors.indexOf(factor) + 0.5) * fit.x.length) / factors.length)], width);
  return `In ${where}, the noise is ${rounded(Math.sqrt(loud / quiet))} times larger near x = ${place(loud)} than near ${place(quiet)}, beyond what the fit allows for.`;
}

function typicalCount({ spectra }: Examination): number {
  return median(spectra.map(({ level }) => median(level)));
}

function fewness(examination: Examination): string | undefined {
  const count = typicalCount(examination);
  if (count >= FEW_COUNTS) return undefined;
  return `The data are counts, typically ${rounded(Math.max(0, count))} per point. The noise of so few is skewed, and least squares with equal weights does not describe it.`;
}

/** Weights of 1/counts favour the points that fell low, which lowers a fit by about one count. */
function countingBias(examination: Examination, where: string): string | undefined {
  const shifts = examination.spectra.map(({ level }) =>
    Math.sqrt(level.reduce((sum, value) => sum + 1 / Math.max(1, value), 0)),
  );
  const bias = median(shifts);
  if (bias < TOLERATED_BIAS) return undefined;
  return `In ${where}, sigma is the root of the observed counts, which are typically ${rounded(Math.max(0, typicalCount(examination)))} per point. That lowers the fit by up to one count, or ${rounded(bias)} standard errors of a flat background.`;
}

function correlationPlot({ evened }: Examination, reach: number): DiagnosisPlot {
  const step = Math.ceil((3 * reach + 5) / PLOTTED.lags);
  const lags = Array.from({ length: Math.ceil((3 * reach + 5) / step) }, (_, at) => at * step);
  const { mean: variance, pairs } = lagProduct(evened, 0);
  return {
    x_label: "distance in points",
    y_label: "correlation",
    x: lags,
    y: lags.map((lag) => rounded(lagProduct(evened, lag).mean / variance, 3)),
    expected: lags.map((lag) => +(lag === 0)),
    band: lags.map(() => rounded(2 / Math.sqrt(pairs))),
  };
}

/** The levels are closer together at the bottom, where most points are. */
function trendPlot({ spectra, size, correlation }: Examination): DiagnosisPlot {
  const [low, high] = rangeOf(Float64Array.from(spectra.flatMap(({ level }) => rangeOf(level))));
  const scales = scalesOf(size);
  const bins = Array.from({ length: PLOTTED.levels + 1 }, () => ({ count: 0, level: 0, square: 0, assumed: 0 }));
  spectra.forEach(({ level, noise, fit }, at) => {
    const scale = fit.isAbsolute ? 1 : scales[at] * (correlation?.lags[0] ?? 1);
    level.forEach((value, i) => {
      const bin = bins[Math.floor(PLOTTED.levels * Math.sqrt((value - low) / (high - low) || 0))];
      bin.count++;
      bin.level += value;
      bin.square += noise[i] ** 2;
      bin.assumed += scale * size.assumed[at][i];
    });
  });
  const filled = bins.filter(({ count }) => count > 0);
  return {
    x_label: "signal",
    y_label: "rms residual",
    x: filled.map(({ level, count }) => rounded(level / count, 6)),
    y: filled.map(({ square, count }) => rounded(Math.sqrt(square / count), 3)),
    expected: filled.map(({ assumed, count }) => rounded(Math.sqrt(assumed / count), 3)),
    band: filled.map(({ assumed, count }) => rounded(Math.sqrt(2 * assumed) / count)),
  };
}
