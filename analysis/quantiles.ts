/**
 * Exact quantiles, interpolated linearly between order statistics (type 7, as in NumPy and R). `probabilities` must
 * ascend, and `values` must be finite and not empty. It reorders `values`, in linear time rather than a sort's.
 */
export function quantiles(values: Float64Array, probabilities: readonly number[]): number[] {
  const last = values.length - 1;
  const positions = probabilities.map((probability) => probability * last);
  const ranks = [...new Set(positions.flatMap((position) => [Math.floor(position), Math.ceil(position)]))];
  ranks.sort((first, second) => first - second);
  placeRanks(values, 0, last, ranks);
  return positions.map((position) => {
    const below = values[Math.floor(position)];
    return below + (position % 1) * (values[Math.ceil(position)] - below);
  });
}

/** Puts at each of `ranks` the value that a sort would: Hoare's FIND (Comm. ACM 4, 1961), for several ranks at once. */
function placeRanks(values: Float64Array, low: number, high: number, ranks: number[]): void {
  if (ranks.length === 0 || low >= high) return;
  const split = partition(values, low, high);
  const lowerRanks = ranks.filter((rank) => rank <= split);
  placeRanks(values, low, split, lowerRanks);
  placeRanks(values, split + 1, high, ranks.slice(lowerRanks.length));
}

/** Afterwards nothing up to the returned index exceeds anything after it, and neither side is empty. */
function partition(values: Float64Array, low: number, high: number): number {
  // A random pivot is quick on any order of the rows, and the order statistics do not depend on it.
  const pivot = values[low + Math.floor(Math.random() * (high - low))];
  let left = low - 1;
  let right = high + 1;
  for (;;) {
    do left++;
    while (values[left] < pivot);
    do right--;
    while (values[right] > pivot);
    if (left >= right) return right;
    const value = values[left];
    values[left] = values[right];
    values[right] = value;
  }
}
