/**
 * Exact quantiles, interpolated linearly between order statistics (type 7, as in NumPy and R). `probabilities` must
 * ascend, and `values` must be finite and not empty. It reorders `values`, in linear time rather than a sort's.
 */
export function quantiles(values: Float64Array, probabilities: readonly number[]): number[] {
  placeRanks(values, 0, values.length, ranksFor(values.length, probabilities));
  return quantilesFrom(values.length, probabilities, (rank) => values[rank]);
}

/** The order statistics that those quantiles of `count` values rest on, ascending. */
export function ranksFor(count: number, probabilities: readonly number[]): number[] {
  const positions = probabilities.map((probability) => probability * (count - 1));
  const ranks = [...new Set(positions.flatMap((position) => [Math.floor(position), Math.ceil(position)]))];
  return ranks.sort((first, second) => first - second);
}

export function quantilesFrom(
  count: number,
  probabilities: readonly number[],
  valueAt: (rank: number) => number,
): number[] {
  return probabilities.map((probability) => {
    const position = probability * (count - 1);
    const below = valueAt(Math.floor(position));
    return below + (position % 1) * (valueAt(Math.ceil(position)) - below);
  });
}

/** Puts at each of `ranks` the value that a sort of `start` to `end` would: quickselect, for several ranks at once. */
export function placeRanks(values: Float64Array, start: number, end: number, ranks: number[]): void {
  if (ranks.length === 0 || end - start < 2) return;
  // A random pivot is quick on any order of the rows, and the order statistics do not depend on it.
  const pivot = values[start + Math.floor(Math.random() * (end - start))];
  const smallerEnd = moveSmallerFirst(values, start, end, pivot);
  // If the pivot is the least, its equals are set aside, or a column of ties would never get shorter.
  const largerStart = smallerEnd > start ? smallerEnd : moveEqualFirst(values, start, end, pivot);
  const ranksBelow = ranks.filter((rank) => rank < smallerEnd);
  const ranksAbove = ranks.filter((rank) => rank >= largerStart);
  placeRanks(values, start, smallerEnd, ranksBelow);
  placeRanks(values, largerStart, end, ranksAbove);
}

/** Lomuto's partition, always swapping: a branch on each comparison would be mispredicted half of the time. */
export function moveSmallerFirst(values: Float64Array, start: number, end: number, pivot: number): number {
  let boundary = start;
  for (let index = start; index < end; index++) {
    const value = values[index];
    values[index] = values[boundary];
    values[boundary] = value;
    boundary += +(value < pivot);
  }
  return boundary;
}

function moveEqualFirst(values: Float64Array, start: number, end: number, pivot: number): number {
  let boundary = start;
  for (let index = start; index < end; index++) {
    if (values[index] !== pivot) continue;
    values[index] = values[boundary];
    values[boundary++] = pivot;
  }
  return boundary;
}
