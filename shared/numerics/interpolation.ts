/** The broken line through (`knots`, `values`) at ascending `at`, carried straight on beyond its ends. */
export function interpolate(knots: ArrayLike<number>, values: ArrayLike<number>, at: Float64Array): Float64Array {
  const result = new Float64Array(at.length);
  if (knots.length === 1) return result.fill(values[0]);
  for (let i = 0, k = 0; i < at.length; i++) {
    while (k < knots.length - 2 && at[i] >= knots[k + 1]) k++;
    const span = knots[k + 1] - knots[k];
    result[i] = span > 0 ? values[k] + ((at[i] - knots[k]) * (values[k + 1] - values[k])) / span : values[k + 1];
  }
  return result;
}

/** `y` with the points that are `hidden` read off the line between their neighbours. At least one must be left. */
export function bridge(x: Float64Array, y: Float64Array, hidden: Uint8Array): Float64Array {
  if (!hidden.includes(1)) return y;
  const gaps: number[] = [];
  for (let i = 0; i < hidden.length; i++) if (hidden[i]) gaps.push(i);
  const values = interpolate(kept(x, hidden), kept(y, hidden), new Float64Array(gaps.map((i) => x[i])));
  const result = y.slice();
  for (let k = 0; k < gaps.length; k++) result[gaps[k]] = values[k];
  return result;
}

export function kept(values: Float64Array, hidden: Uint8Array): Float64Array {
  const result = new Float64Array(values.length);
  let count = 0;
  for (let i = 0; i < values.length; i++) if (!hidden[i]) result[count++] = values[i];
  return result.subarray(0, count);
}

/** The index of the ascending `x` nearest to `position`; the lower on a tie. */
export function nearestIndex(x: Float64Array, position: number): number {
  let [low, high] = [0, x.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (x[middle] <= position) low = middle;
    else high = middle;
  }
  return position <= (x[low] + x[high]) / 2 ? low : high;
}
