/** An index beyond the ends, mirrored back with the end point repeated: d c b a | a b c d | d c b a. */
export function mirrored(index: number, length: number): number {
  if (index >= 0 && index < length) return index;
  const folded = ((index % (2 * length)) + 2 * length) % (2 * length);
  return folded < length ? folded : 2 * length - 1 - folded;
}

/** The mean about one point under `weights`, which have an odd length. */
export function smoothedAt(values: Float64Array, index: number, weights: Float64Array): number {
  const reach = weights.length >> 1;
  let sum = 0;
  let total = 0;
  for (let k = 0; k < weights.length; k++) {
    sum += weights[k] * values[mirrored(index + k - reach, values.length)];
    total += weights[k];
  }
  return sum / total;
}

export function smooth(values: Float64Array, weights: Float64Array): Float64Array {
  const means = new Float64Array(values.length);
  for (let i = 0; i < means.length; i++) means[i] = smoothedAt(values, i, weights);
  return means;
}

/** The same, of only the windows that lie within `values`. */
export function windowMeans(values: Float64Array, weights: Float64Array): Float64Array {
  const means = new Float64Array(values.length - weights.length + 1);
  for (let i = 0; i < means.length; i++) means[i] = smoothedAt(values, i + (weights.length >> 1), weights);
  return means;
}

export function gaussianWeights(sigma: number, reach: number): Float64Array {
  const weights = new Float64Array(2 * reach + 1);
  for (let k = 0; k <= reach; k++) weights[reach - k] = weights[reach + k] = Math.exp(-0.5 * (k / sigma) ** 2);
  return weights;
}

/** Over `reach` points either side, with the end points repeated. The window is kept in order as it slides. */
export function runningMedian(values: Float64Array, reach: number): Float64Array {
  const last = values.length - 1;
  const sorted = new Float64Array(2 * reach + 1);
  for (let k = 0; k < sorted.length; k++) sorted[k] = values[Math.min(last, Math.max(0, k - reach))];
  sorted.sort();
  const medians = new Float64Array(values.length);
  for (let i = 0; i <= last; i++) {
    medians[i] = sorted[reach];
    const entering = values[Math.min(last, i + reach + 1)];
    const from = countBelow(sorted, values[Math.max(0, i - reach)]);
    const to = countBelow(sorted, entering);
    if (to > from) sorted.copyWithin(from, from + 1, to)[to - 1] = entering;
    else sorted.copyWithin(to + 1, to, from)[to] = entering;
  }
  return medians;
}

/** Bisection by arithmetic, since its branches would be mispredicted half of the time. */
function countBelow(sorted: Float64Array, value: number): number {
  let low = 0;
  for (let length = sorted.length; length > 1; length -= length >> 1)
    low += (length >> 1) * +(sorted[low + (length >> 1) - 1] < value);
  return low + +(sorted[low] < value);
}

/** The running minimum (`sign` 1) or maximum (−1) over `reach` points either side, in time linear in the length. */
export function runningExtreme(values: Float64Array, reach: number, sign: 1 | -1): Float64Array {
  const result = new Float64Array(values.length);
  const queue = new Int32Array(values.length);
  let [head, tail] = [0, 0];
  for (let i = 0, next = 0; i < values.length; i++) {
    for (; next <= i + reach && next < values.length; next++) {
      while (tail > head && sign * values[queue[tail - 1]] >= sign * values[next]) tail--;
      queue[tail++] = next;
    }
    if (queue[head] < i - reach) head++;
    result[i] = values[queue[head]];
  }
  return result;
}

/** `count` more points at each end, on the straight line that best fits the `count` points there. */
export function extended(values: Float64Array, count: number): Float64Array {
  const result = new Float64Array(values.length + 2 * count);
  result.set(values, count);
  const span = Math.min(count, values.length);
  const middle = (span - 1) / 2;
  for (const side of [0, 1]) {
    const end = side === 0 ? values.subarray(0, span) : values.subarray(-span).toReversed();
    const mean = end.reduce((sum, value) => sum + value, 0) / span;
    const slope = end.reduce((sum, value, i) => sum + (i - middle) * value, 0) / ((span * (span * span - 1)) / 12);
    for (let k = 1; k <= count; k++) {
      result[side === 0 ? count - k : count + values.length - 1 + k] = mean - (span > 1 ? slope : 0) * (k + middle);
    }
  }
  return result;
}

/** |next − last| / |last| */
export function relativeChange(last: ArrayLike<number>, next: ArrayLike<number>): number {
  let change = 0;
  let size = 0;
  for (let i = 0; i < last.length; i++) {
    change += (next[i] - last[i]) ** 2;
    size += last[i] ** 2;
  }
  return Math.sqrt(change) / Math.max(Math.sqrt(size), Number.EPSILON);
}
