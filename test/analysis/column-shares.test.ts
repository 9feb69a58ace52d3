import { expect, test } from "vitest";
import { BUCKET_SIZE, countBuckets, intoBuckets } from "../../analysis/buckets.js";
import { sharesOf, summariseShares } from "../../analysis/column-shares.js";
import { cutIntoTiles } from "../../analysis/tiles.js";
import { seededRandom } from "../../shared/numerics/random.js";
import { weightedMean } from "../../shared/numerics/statistics.js";

const ROWS = 12_001;
const EDGES = [0, 1, 700, 700, 5000, ROWS];
const random = seededRandom(3);
const SHAPES: Record<string, (row: number) => number> = {
  "far from zero": () => 1e6 + random.normal(),
  "a gradient": (row) => row / 100 + random.normal(),
  "long tails": () => random.normal() / random.normal(),
  "mostly zeros": () => Math.max(0, random.normal() - 0.3),
  "few values": () => Math.round(random.normal()),
  constant: () => 0.1,
};

function keep(values: Float64Array) {
  return intoBuckets(values).map((bucket, at) => ({
    ...bucket,
    values: values.slice(at * BUCKET_SIZE, (at + 1) * BUCKET_SIZE),
  }));
}
const read = async (buckets: ReturnType<typeof keep>) =>
  Float64Array.from(buckets.flatMap(({ values }) => [...values]));

function quantileBySorting(values: Float64Array, probability: number): number {
  const [sorted, position] = [values.toSorted(), probability * (values.length - 1)];
  const below = sorted[Math.floor(position)];
  return below + (position % 1) * (sorted[Math.ceil(position)] - below);
}

test.each(Object.keys(SHAPES))("a column in tiles has the statistics of its sorted values: %s", async (shape) => {
  const values = Float64Array.from({ length: ROWS }, (_, row) => SHAPES[shape](row));
  const errors = values.map((_, row) => 0.1 + row / ROWS);
  const all = Uint8Array.from(values, (_, row) => Number(row % 11 !== 3));
  const usual = all.map((flag, row) => (row % 97 === 0 ? 0 : flag));
  const shares = EDGES.slice(1).flatMap((end, tile) => {
    const cut = <Own extends Float64Array | Uint8Array>(column: Own) => column.slice(EDGES[tile], end) as Own;
    return sharesOf({ values: cut(values), errors: cut(errors), all: cut(all), usual: cut(usual) }, keep);
  });
  const summary = await summariseShares(shares, read);

  for (const [found, included] of [
    [summary.all, all],
    [summary.usual, usual],
  ] as const) {
    const own = values.filter((_, row) => included[row]);
    const median = quantileBySorting(own, 0.5);
    const mad = quantileBySorting(
      own.map((value) => Math.abs(value - median)),
      0.5,
    );
    expect(found).toMatchObject({ count: own.length, median, mad, min: Math.min(...own), max: Math.max(...own) });
    for (const [probability, level] of Object.entries(found.quantiles))
      expect(level).toBe(quantileBySorting(own, Number(probability)));
    const mean = median + own.reduce((sum, value) => sum + (value - median), 0) / own.length;
    expect(found.mean).toBeCloseTo(mean, 8);
    expect(found.sd).toBeCloseTo(
      Math.sqrt(own.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (own.length - 1)),
      8,
    );
    const weighted = weightedMean(values, errors, included);
    expect(found.weighted_mean).toBeCloseTo(Number(weighted.weighted_mean), 8);
    expect(found.weighted_mean_err).toBeCloseTo(Number(weighted.weighted_mean_err), 10);
  }

  const counts = [0, 0];
  const binOf = (value: number) => Number(value > values[1]);
  await countBuckets(
    shares.flatMap(({ kept }) => kept),
    binOf,
    (bin, count) => {
      counts[bin] += count;
    },
    read,
  );
  expect(counts).toEqual([0, 1].map((bin) => values.filter((value, row) => all[row] && binOf(value) === bin).length));
});

test("short files share a tile, and only a file that is longer than a tile is cut", () => {
  const tiles = cutIntoTiles([0, 4, 0, 6, 1, 80, 0, 161, 2], 80);
  expect(tiles.map(({ count }) => count)).toEqual([10, 1, 80, 54, 53, 54, 2]);
  expect(tiles.map(({ first }) => first)).toEqual([0, 10, 11, 91, 145, 198, 252]);
});
