import type { Autocovariance } from "../../shared/numerics/autocovariance.js";
import { dot } from "../../shared/numerics/gram-schmidt.js";
import { asNormalDeviate, median } from "../../shared/numerics/robust.js";
import { type Bump, bumpLimit, largestBump } from "./bumps.js";
import { longCorrelation, shortCorrelation } from "./noise-correlation.js";
import { measureNoiseSize, type NoiseSize, SECOND_DIFFERENCE, squaredDifferences } from "./noise-size.js";
import type { Residuals } from "./residuals.js";

/** A bump of this score in each spectrum can move a parameter by as many standard errors. A smaller one is let pass. */
const LEAST_COMMON_SCORE = 2;
/** Of this many spectra or more, the mean holds less than half of the residuals' squares, if they are noise. */
const ENOUGH_TO_COMPARE = 5;
/** Slow noise leaves bumps in at least this many spectra, each sign in this fraction, and under half at any one place. */
const SLOW_NOISE = { spectra: 6, eachSign: 0.25 };
const ROUGHNESS_BLOCK = 12;

/** The mean of the residuals in units of the noise, on the x of the longest spectrum. */
export interface MeanResidual {
  x: Float64Array;
  /** Σ/√count, whose variance is that of one spectrum. */
  scaledSum: Float64Array;
  counts: Float64Array;
}

/** The residuals of some spectra, parted into noise and misfit. */
export interface Examination {
  spectra: readonly Residuals[];
  size: NoiseSize;
  /** The residuals over the noise's size. */
  evened: Float64Array[];
  /** Of `evened`, unless the noise is white. */
  correlation?: Autocovariance;
  mean: MeanResidual;
  /** In `mean`, if it is clear and large enough to matter. Its score is that in one spectrum. */
  commonBump?: Bump;
  /** For each spectrum, if it has a clear one. */
  bumps: (Bump | undefined)[];
}

export function hasMisfit({ commonBump, bumps }: Examination): boolean {
  return commonBump !== undefined || bumps.some(Boolean);
}

/** `chosenFrom` is the number of spectra of which these may be the worst. */
export function examine(spectra: readonly Residuals[], chosenFrom = spectra.length): Examination {
  const size = measureNoiseSize(spectra);
  const evened = spectra.map(({ values }, at) => divided(values, size.sizes[at]));
  const skewness = spectra.map(({ quantum, fit }, at) => {
    const { scales, slope } = size.trend;
    const gain = Math.max(quantum, fit.sigmaFrom === "file" ? 0 : scales[at] * slope);
    return divided(new Float64Array(fit.y.length).fill(gain), size.sizes[at]);
  });
  const points = evened.reduce((sum, { length }) => sum + length, 0);
  const fittedFraction = spectra.reduce((sum, { fit }) => sum + fit.free, 0) / points;
  const mean = meanOf(spectra, evened);
  const repeats = points / mean.x.length;
  // Pixels that differ in sensitivity, or copies of one spectrum, leave noise in the mean that does not average out.
  const meanNoise = Math.sqrt(Math.max(1, roughness(mean.scaledSum) / median(evened.slice(0, 9).map(roughness)) || 1));
  const meanSkewness = meanOf(spectra, skewness).scaledSum.map((sum, i) => sum / Math.max(1, mean.counts[i]));

  const under = (correlation?: Autocovariance): Examination => {
    const lags = correlation?.lags ?? [1];
    const deviate = (score: number, measured: number): number =>
      asNormalDeviate(score, Math.min(measured / size.overdispersion, correlation?.freedom ?? Infinity));
    const bumps = evened.map((values, at) => {
      const bump = largestBump(values, lags, skewness[at]);
      return deviate(bump.score, values.length) > bumpLimit(chosenFrom * values.length) ? bump : undefined;
    });
    const common = largestBump(mean.scaledSum, lags, meanSkewness);
    const score = common.score / Math.sqrt(repeats);
    const isClear = deviate(common.score / meanNoise, points) > bumpLimit(mean.x.length);
    const commonBump = isClear && Math.abs(score) >= LEAST_COMMON_SCORE ? { ...common, score } : undefined;
    return { spectra, size, evened, correlation, mean, commonBump, bumps };
  };

  const squares = evened.reduce((sum, values) => sum + dot(values, values), 0);
  const isRepeated = repeats >= ENOUGH_TO_COMPARE && dot(mean.scaledSum, mean.scaledSum) > squares / 2;
  const first = under(isRepeated ? undefined : shortCorrelation(evened, fittedFraction));
  return !isRepeated && looksLikeSlowNoise(first) ? under(longCorrelation(evened, fittedFraction)) : first;
}

/** A fault of the model has a sign or a place. */
function looksLikeSlowNoise({ spectra, bumps }: Examination): boolean {
  const found = bumps.flatMap((bump, at) => {
    const { x } = spectra[at].fit;
    return bump ? { ...bump, from: x[bump.first], to: x[bump.first + bump.count - 1] } : [];
  });
  if (found.length < SLOW_NOISE.spectra) return false;
  const raised = found.filter(({ score }) => score > 0).length / found.length;
  const crowds = found.map(({ from }) => found.filter((other) => other.from <= from && from <= other.to).length);
  return Math.min(raised, 1 - raised) >= SLOW_NOISE.eachSign && Math.max(...crowds) < found.length / 2;
}

function divided(values: Float64Array, sizes: Float64Array): Float64Array {
  const result = new Float64Array(values.length);
  for (let i = 0; i < result.length; i++) result[i] = values[i] / sizes[i];
  return result;
}

/** The point-to-point variance in a typical block. */
function roughness(values: Float64Array): number {
  const squares = squaredDifferences(values, SECOND_DIFFERENCE);
  const sums = new Float64Array(Math.ceil(squares.length / ROUGHNESS_BLOCK));
  for (let i = 0; i < squares.length; i++) sums[Math.floor(i / ROUGHNESS_BLOCK)] += squares[i];
  return median(sums);
}

/** Each point goes to the nearest x. */
export function meanOf(spectra: readonly Residuals[], series: readonly Float64Array[]): MeanResidual {
  const { x } = spectra.reduce((longest, each) => (each.fit.x.length > longest.fit.x.length ? each : longest)).fit;
  const [sums, counts] = [new Float64Array(x.length), new Float64Array(x.length)];
  const last = x.length - 1;
  spectra.forEach(({ fit: { x: own } }, at) => {
    const values = series[at];
    for (let i = 0, k = 0; i < own.length && own[i] <= x[last]; i++) {
      if (own[i] < x[0]) continue;
      while (k < last && x[k + 1] - own[i] < own[i] - x[k]) k++;
      sums[k] += values[i];
      counts[k]++;
      // Of points at one x, each keeps a place of its own.
      if (k < last && x[k + 1] === x[k]) k++;
    }
  });
  return { x, counts, scaledSum: sums.map((sum, i) => sum / Math.sqrt(Math.max(1, counts[i]))) };
}
