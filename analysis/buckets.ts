// Exact order statistics of a column that is stored in many pieces. Each piece is put into buckets of neighbouring
// values. The buckets' limits show which few can hold a wanted rank, and only those are read.
import { placeRanks, quantilesFrom, ranksFor } from "../shared/numerics/quantiles.js";

/** Smaller buckets would leave fewer values to read, and more limits. */
export const BUCKET_SIZE = 512;

export interface Bucket {
  count: number;
  min: number;
  max: number;
}

/** The values of those buckets, in any order, as a new array. */
export type ReadBuckets<Own> = (buckets: Own[]) => Promise<Float64Array>;

/** Reorders finite values so that each `BUCKET_SIZE` of them hold what they would after a sort. */
export function intoBuckets(values: Float64Array): Bucket[] {
  const starts = Array.from({ length: Math.ceil(values.length / BUCKET_SIZE) }, (_, bucket) => bucket * BUCKET_SIZE);
  placeRanks(values, 0, values.length, starts.slice(1));
  return starts.map((start) => {
    const end = Math.min(values.length, start + BUCKET_SIZE);
    let min = Infinity;
    let max = -Infinity;
    for (let at = start; at < end; at++) {
      if (values[at] < min) min = values[at];
      if (values[at] > max) max = values[at];
    }
    return { count: end - start, min, max };
  });
}

/** What `quantiles` gives for all the buckets' values, of which there must be some. */
export async function quantilesOfBuckets<Own extends Bucket>(
  buckets: readonly Own[],
  probabilities: readonly number[],
  read: ReadBuckets<Own>,
): Promise<number[]> {
  const count = countOf(buckets);
  const ranks = ranksFor(count, probabilities);
  const [lows, highs] = [limitsAt(buckets, "min", ranks), limitsAt(buckets, "max", ranks)];
  const mayHold = ({ min, max }: Bucket, at: number): boolean =>
    lows[at] < highs[at] && max >= lows[at] && min <= highs[at];
  const wanted = new Set(buckets.filter((bucket) => ranks.some((_, at) => mayHold(bucket, at))));
  const values = await read([...wanted]);
  const unread = buckets.filter((bucket) => !wanted.has(bucket));
  const places = ranks.map((rank, at) => rank - countOf(unread.filter(({ max }) => max < lows[at])));
  const open = places.filter((_, at) => lows[at] < highs[at]);
  placeRanks(values, 0, values.length, open);
  return quantilesFrom(count, probabilities, (rank) => {
    const at = ranks.indexOf(rank);
    return lows[at] < highs[at] ? values[places[at]] : lows[at];
  });
}

/** What `medianDistance` gives for all the buckets' values. */
export async function medianDistanceOfBuckets<Own extends Bucket>(
  buckets: readonly Own[],
  centre: number,
  read: ReadBuckets<Own>,
): Promise<number> {
  const distances = buckets.map((bucket) => {
    const { count, min, max } = bucket;
    return { bucket, count, min: Math.max(0, min - centre, centre - max), max: Math.max(max - centre, centre - min) };
  });
  const [median] = await quantilesOfBuckets(distances, [0.5], async (wanted) => {
    const values = await read(wanted.map(({ bucket }) => bucket));
    for (let at = 0; at < values.length; at++) values[at] = Math.abs(values[at] - centre);
    return values;
  });
  return median;
}

/** Calls `add` so that each value is counted once, in its bin. `binOf` must not fall as the value rises. */
export async function countBuckets<Own extends Bucket>(
  buckets: readonly Own[],
  binOf: (value: number) => number,
  add: (bin: number, count: number) => void,
  read: ReadBuckets<Own>,
): Promise<void> {
  const divided: Own[] = [];
  for (const bucket of buckets) {
    if (binOf(bucket.min) === binOf(bucket.max)) add(binOf(bucket.min), bucket.count);
    else divided.push(bucket);
  }
  for (const value of await read(divided)) add(binOf(value), 1);
}

function countOf(buckets: readonly Bucket[]): number {
  return buckets.reduce((sum, { count }) => sum + count, 0);
}

/** The values that the ascending `ranks` would have if every value lay on that limit of its bucket. */
function limitsAt(buckets: readonly Bucket[], limit: "min" | "max", ranks: readonly number[]): number[] {
  const sorted = buckets.toSorted((first, second) => first[limit] - second[limit]);
  let [taken, below] = [0, 0];
  return ranks.map((rank) => {
    while (below <= rank) below += sorted[taken++].count;
    return sorted[taken - 1][limit];
  });
}
