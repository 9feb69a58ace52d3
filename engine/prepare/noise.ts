import type { NativeScans } from "../../kernels/cpu/scans/native-scans.js";
import { quantiles } from "../../shared/numerics/quantiles.js";
import type { NoiseSpec } from "../../shared/recipe/prepare-schema.js";
import { type NoiseModel, weightsUnder } from "../../solvers/noise-model.js";
import { smooth } from "./filters.js";

/** In counts. Without read noise, a point where the model is zero would weigh infinitely. */
const LEAST_SIGMA = 0.1;

/** The median size of a second difference of white Gaussian noise, in standard deviations: 0.6745·√6. */
const MEDIAN_SECOND_DIFFERENCE = 0.6744897501960817 * Math.sqrt(6);

/** The median is at most twice the mean. Bins up to four times it leave few sizes beyond, and a few in the median's. */
const BINS = { count: 255, inMean: 64 };

function bendAt(y: Float64Array, i: number): number {
  return Math.abs(y[i] - 2 * y[i + 1] + y[i + 2]);
}

/** The exact median size of the second differences. A histogram finds the few that need to be put in order. */
function medianBend(y: Float64Array, mean: number): number {
  const count = y.length - 2;
  const scale = BINS.inMean / mean;
  // Overflow makes a size or the scale NaN, and then puts all in the first bin.
  const binOf = (size: number): number => (size * scale > BINS.count ? BINS.count : (size * scale) | 0);
  const counts: number[] = new Array(BINS.count + 1).fill(0);
  for (let i = 0; i < count; i++) counts[binOf(bendAt(y, i))]++;
  let first = 0;
  let below = 0;
  while (below + counts[first] <= (count - 1) >> 1) below += counts[first++];
  let last = first;
  for (let upTo = below + counts[first]; upTo <= count >> 1; ) upTo += counts[++last];
  const middle: number[] = [];
  for (let i = 0; i < count; i++) {
    const size = bendAt(y, i);
    if ((binOf(size) - first) >>> 0 <= last - first) middle.push(size);
  }
  const sorted = new Float64Array(middle).sort();
  const [low, high] = [sorted[((count - 1) >> 1) - below], sorted[(count >> 1) - below]];
  return low + (high - low) / 2;
}

/** The standard deviation of white noise. Second differences ignore slopes, and their median ignores the peaks. */
export function noiseDeviation(y: Float64Array, native?: NativeScans): number {
  if (y.length < 3) return 0;
  const median = native?.forPoints(y.length)?.medianBend(y);
  if (median) return median / MEDIAN_SECOND_DIFFERENCE;
  let sum = 0;
  for (let i = 0; i + 2 < y.length; i++) sum += bendAt(y, i);
  const mean = sum / (y.length - 2);
  // Sparse counts are mostly equal, so that their median difference is zero.
  return medianBend(y, mean) / MEDIAN_SECOND_DIFFERENCE || mean / Math.sqrt(12 / Math.PI);
}

/** Half the median swing at the points where the spectrum turns: fitspy's measure, about 1.2 standard deviations. */
export function noiseAmplitude(y: Float64Array): number {
  const swings = new Float64Array(y.length);
  let count = 0;
  for (let i = 0; i + 2 < y.length; i++) {
    const rise = y[i + 1] - y[i];
    const next = y[i + 2] - y[i + 1];
    swings[count] = Math.abs(rise - next) / 2;
    count += +(rise * next < 0);
  }
  return count === 0 ? 0 : quantiles(swings.subarray(0, count), [0.5])[0];
}

/** A recipe's noise, which is in the units that were read, for points that have lost a baseline and been scaled. */
export function noiseModelOf(
  { read = 0, gain = 0, offset = 0 }: NoiseSpec,
  baseline: Float64Array,
  scale: number,
): NoiseModel {
  const count = baseline.length;
  const base = new Float64Array(count);
  for (let i = 0; i < count; i++) base[i] = scale * scale * (read * read + gain * (baseline[i] - offset));
  return {
    base,
    growth: new Float64Array(count).fill(scale * gain),
    least: new Float64Array(count).fill((scale * Math.max(read, LEAST_SIGMA * gain)) ** 2),
  };
}

/** For the first fit, when there is no model yet: from the local mean of the data, and one count more. */
export function firstWeights(noise: NoiseModel, y: Float64Array): Float64Array {
  const levels = smooth(y, Float64Array.of(1, 1, 1, 1, 1));
  for (let i = 0; i < levels.length; i++) levels[i] += noise.growth[i];
  return weightsUnder(noise, levels);
}
