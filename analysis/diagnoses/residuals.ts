import { dot } from "../../shared/numerics/gram-schmidt.js";
import { rangeOf } from "../../shared/numerics/variance-trend.js";
import type { SampledFit } from "../../shared/protocol/diagnoses.js";
import type { FitSettings } from "../../shared/recipe/fit-schema.js";
import { afterOneStep } from "./influence.js";

const LEAST_FREEDOM = 20;
/** Residuals below these fractions of the data's range, or of its size, are the rounding of a simulated curve. */
const NO_NOISE = { range: 1e-4, size: 3e-7 };
/** A spike is so many points wide at a quarter of its height, and so many times the residuals within `reach` of it. */
const SPIKE = { width: 3, height: 5, reach: 10 };
/** A spike at one x in this fraction of the spectra, and in at least this many, is a sharp line. */
const RECURRING = { fraction: 0.25, least: 3 };
/** Correcting a fit needs its slopes, so no more than this many are corrected. */
const MOST_CORRECTED = 32;

/** What one fit leaves over, in the units that were read. */
export interface Residuals {
  fit: SampledFit;
  /** The model, without the bias that a loss or its weights gave it. */
  level: Float64Array;
  /** The data less `level`, with zero in place of spikes. */
  noise: Float64Array;
  /** The same, but with the spikes that recur. */
  values: Float64Array;
  /** The smallest step of data that comes in steps, as counts do; else 0. */
  quantum: number;
  /** Whether sigma is the root of the observed counts. */
  isWeighedByCounts: boolean;
}

/** Of the fits that have enough points, and any noise or misfit at all. */
export function residualsOf(fits: readonly SampledFit[], loss: FitSettings["loss"]): Residuals[] {
  let corrected = 0;
  const all = fits.filter(canBeJudged).flatMap((fit) => {
    const { y, model } = fit;
    const quantum = quantumOf(y);
    const isWeighedByCounts = weighsByCounts(fit);
    const given = difference(y, model);
    const cleaned = withoutSpikes(given, quantum);
    let level = model;
    // A fit that a spike has pulled, or that does not follow the mean of skewed noise, leaves a pattern that is no misfit.
    if (cleaned !== given || isWeighedByCounts || loss === "soft_l1" || loss === "log_error") {
      if (corrected++ >= MOST_CORRECTED) return [];
      const sigma = isWeighedByCounts ? model.map((value) => Math.sqrt(Math.max(0, value) + 1)) : fit.sigma;
      level = afterOneStep(fit, cleaned, sigma);
    }
    const raw = level === model ? given : difference(y, level);
    return {
      fit,
      level,
      raw,
      noise: level === model ? given : withoutSpikes(raw, quantum),
      quantum,
      isWeighedByCounts,
    };
  });
  const spikesAt = new Map<number, number>();
  for (const { fit, raw, noise } of all) {
    for (let i = 0; noise !== raw && i < raw.length; i++)
      if (noise[i] !== raw[i]) spikesAt.set(fit.x[i], (spikesAt.get(fit.x[i]) ?? 0) + 1);
  }
  const often = Math.max(RECURRING.least, RECURRING.fraction * all.length);
  return all.map(({ raw, ...each }) => {
    const { noise, fit } = each;
    const restored = (value: number, i: number): number => ((spikesAt.get(fit.x[i]) ?? 0) >= often ? raw[i] : value);
    return { ...each, values: noise === raw ? raw : noise.map(restored) };
  });
}

export function difference(first: Float64Array, second: Float64Array): Float64Array {
  const result = new Float64Array(first.length);
  for (let i = 0; i < result.length; i++) result[i] = first[i] - second[i];
  return result;
}

function canBeJudged({ y, model, free }: SampledFit): boolean {
  if (y.length - free < LEAST_FREEDOM) return false;
  const residuals = difference(y, model);
  const size = Math.sqrt(dot(residuals, residuals) / y.length);
  const [low, high] = rangeOf(y);
  return size < Infinity && size > Math.max(NO_NOISE.range * (high - low), NO_NOISE.size * Math.max(high, -low));
}

function quantumOf(y: Float64Array): number {
  if (y.every(Number.isInteger)) return 1;
  let least = Infinity;
  let ties = 0;
  for (let i = 1; i < y.length; i++) {
    const step = Math.abs(y[i] - y[i - 1]);
    if (step === 0) ties++;
    else if (step < least) least = step;
  }
  return ties >= 2 && least < Infinity ? least : 0;
}

/** A file may have rounded its sigma, and may give a count of zero any. */
function weighsByCounts({ y, sigma, sigmaFrom }: SampledFit): boolean {
  if (!sigma || sigmaFrom === "model") return false;
  const followsCounts = y.every((count, i) => count < 1 || Math.abs(sigma[i] ** 2 - count) <= 0.06 * count);
  return followsCounts && (sigmaFrom === "counts" || y.every(Number.isInteger));
}

/** Cosmic rays are the outlier tests' matter. Returns `residuals` itself if it has none. */
function withoutSpikes(residuals: Float64Array, quantum: number): Float64Array {
  const { length } = residuals;
  let sizes = 0;
  for (let i = 0; i < length; i++) sizes += Math.abs(residuals[i]);
  const least = (SPIKE.height + 1) * Math.max(quantum, sizes / length);
  let cleaned = residuals;
  for (let top = 0; top < length; top++) {
    const height = residuals[top];
    if (Math.abs(height) < least) continue;
    let [first, last] = [top, top];
    while (last - first < SPIKE.width && residuals[first - 1] / height > 1 / 4) first--;
    while (last - first < SPIKE.width && residuals[last + 1] / height > 1 / 4) last++;
    if (last - first >= SPIKE.width) continue;
    const around = [
      ...residuals.subarray(Math.max(0, first - SPIKE.reach), Math.max(0, first - 1)),
      ...residuals.subarray(last + 2, last + SPIKE.reach + 1),
    ];
    if (Math.abs(height) < (SPIKE.height * Math.hypot(...around)) / Math.sqrt(around.length)) continue;
    if (cleaned === residuals) cleaned = residuals.slice();
    cleaned.fill(0, Math.max(0, first - 1), last + 2);
  }
  return cleaned;
}
