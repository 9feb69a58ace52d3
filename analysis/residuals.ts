/** What a fit leaves over. Sizes are in units of the residual's own point-to-point noise, so they need no sigma. */
export interface ResidualShape {
  /** The largest single residual. */
  spike: number;
  /** The largest sum of 4, 8, 16… neighbouring residuals, divided by the root of their number. */
  bump: number;
  /** The point at the middle of the larger of the two. */
  at: number;
  /** The length of the model, less its straight line. */
  signal: number;
  /** The largest single residual away from the first, and its point, if the first is more than noise. */
  next?: { spike: number; at: number };
}

/** Noise alone seldom leaves a bump or a spike this large. */
export const CLEAR_STRUCTURE = 5.5;
const LEAST_POINTS = 10;
/** Steps this near the largest residual are no part of the noise, or a spike would hide itself. */
const SPIKE_REACH = 2;
/** Data with no noise leaves what the solver's tolerance does, which is this share of the data at most. */
const LEAST_NOISE = 1e-6;

/** Overwrites `curve`. Undefined if there are too few points to tell. */
export function measureResiduals(
  curve: Float64Array,
  y: Float64Array,
  weight: Float64Array,
): ResidualShape | undefined {
  const count = y.length;
  if (count < LEAST_POINTS) return undefined;
  const level = curve[0] * weight[0];
  let sum = 0;
  let sumOfSums = 0;
  let squares = 0;
  let steps = 0;
  let spike = 0;
  let spikeAt = 0;
  let last = (y[0] - curve[0]) * weight[0];
  for (let i = 0; i < count; i++) {
    const value = curve[i];
    const scale = weight[i];
    const model = value * scale - level;
    const residual = (y[i] - value) * scale;
    const step = residual - last;
    sum += model;
    sumOfSums += sum;
    squares += model * model;
    steps += step * step;
    curve[i] = residual;
    last = residual;
    if (Math.abs(residual) > spike) {
      spike = Math.abs(residual);
      spikeAt = i;
    }
  }
  // Σ model·(i − middle), which spares the loop a conversion.
  const moment = ((count + 1) / 2) * sum - sumOfSums;
  const from = Math.max(1, spikeAt - SPIKE_REACH + 1);
  const to = Math.min(count - 1, spikeAt + SPIKE_REACH);
  for (let i = from; i <= to; i++) steps -= (curve[i] - curve[i - 1]) * (curve[i] - curve[i - 1]);
  const floor = LEAST_NOISE * Math.sqrt(level * level + squares / count);
  const noise = Math.max(floor, Math.sqrt(Math.max(0, steps) / (2 * (count - 2 - to + from))));
  if (!(noise > 0)) return undefined;

  const curved = squares - (sum * sum) / count - (12 * moment * moment) / (count * (count * count - 1));
  const next = spike > CLEAR_STRUCTURE * noise ? nextSpike(curve.subarray(0, count), spikeAt, noise) : undefined;
  const bump = largestBump(curve, count);
  return {
    spike: spike / noise,
    bump: bump.size / noise,
    at: spike > bump.size ? spikeAt : bump.at,
    signal: Math.sqrt(Math.max(0, curved)) / noise,
    next,
  };
}

function nextSpike(residuals: Float64Array, first: number, noise: number): ResidualShape["next"] {
  let at = first > 2 * SPIKE_REACH ? 0 : residuals.length - 1;
  for (let i = 0; i < residuals.length; i++) {
    if (Math.abs(residuals[i]) > Math.abs(residuals[at]) && Math.abs(i - first) > 2 * SPIKE_REACH) at = i;
  }
  return { spike: Math.abs(residuals[at]) / noise, at };
}

/** Sums over windows that overlap by half, by halving the list again and again. */
function largestBump(sums: Float64Array, length: number): { size: number; at: number } {
  let size = 0;
  let at = 0;
  for (let count = length >> 1, width = 2; count >= 2; count >>= 1, width *= 2) {
    const root = Math.sqrt(2 * width);
    let largest = size * root;
    let last = sums[0] + sums[1];
    sums[0] = last;
    for (let i = 1; i < count; i++) {
      const pair = sums[i << 1] + sums[(i << 1) | 1];
      sums[i] = pair;
      if (Math.abs(last + pair) > largest) {
        largest = Math.abs(last + pair);
        size = largest / root;
        at = i * width;
      }
      last = pair;
    }
  }
  return { size, at };
}
