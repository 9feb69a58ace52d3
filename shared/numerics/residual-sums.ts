/**
 * The places, in a list of numbers, of sums over one fit's weighted model m and residual r. The native kernel has its
 * own loops for them.
 */
export const SUM = {
  /** m at the first point, which the next three take off m. */
  level: 0,
  model: 1,
  /** Σ m·(i − middle) */
  moment: 2,
  squares: 3,
  /** The mean square of the steps of r, away from the spike. */
  step: 4,
  /** The largest |r|. */
  spike: 5,
  spikeAt: 6,
  /** The largest |sum| of 4, 8, 16… neighbours, over the root of their number. */
  bump: 7,
  bumpAt: 8,
  /** The largest |r| more than 2·SPIKE_REACH points from the spike. */
  next: 9,
  nextAt: 10,
  size: 11,
} as const;

/** Steps this near the largest residual are no part of the noise, or a spike would hide itself. */
export const SPIKE_REACH = 2;

/** Leaves the residuals in `curve`. */
export function sumResiduals(curve: Float64Array, y: Float64Array, weight: Float64Array): Float64Array {
  const count = y.length;
  const level = curve[0] * weight[0];
  let [sum, moment, squares, steps, spike, spikeAt] = [0, 0, 0, 0, 0, 0];
  for (let i = 0; i < count; i++) {
    const model = curve[i] * weight[i] - level;
    sum += model;
    moment += model * (i - (count - 1) / 2);
    squares += model * model;
    curve[i] = (y[i] - curve[i]) * weight[i];
    if (Math.abs(curve[i]) > spike) {
      spike = Math.abs(curve[i]);
      spikeAt = i;
    }
  }
  let counted = 0;
  for (let i = 1; i < count; i++) {
    if (i > spikeAt - SPIKE_REACH && i <= spikeAt + SPIKE_REACH) continue;
    steps += (curve[i] - curve[i - 1]) * (curve[i] - curve[i - 1]);
    counted++;
  }
  const others = [...largestBump(curve.slice()), ...nextSpike(curve, spikeAt)];
  return Float64Array.of(level, sum, moment, squares, steps / counted, spike, spikeAt, ...others);
}

function nextSpike(residuals: Float64Array, first: number): [size: number, at: number] {
  let size = 0;
  let at = 0;
  for (let i = 0; i < residuals.length; i++) {
    if (!(Math.abs(residuals[i]) > size && Math.abs(i - first) > 2 * SPIKE_REACH)) continue;
    size = Math.abs(residuals[i]);
    at = i;
  }
  return [size, at];
}

/** Sums over windows that overlap by half, by halving the list again and again. */
function largestBump(sums: Float64Array): [size: number, at: number] {
  let size = 0;
  let at = 0;
  for (let count = sums.length >> 1, width = 2; count >= 2; count >>= 1, width *= 2) {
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
  return [size, at];
}
