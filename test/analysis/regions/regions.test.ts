import { describe, expect, test } from "vitest";
import { detectPeaks } from "../../../analysis/detection.js";
import type { Neighbourhood } from "../../../analysis/neighbourhood.js";
import { findRegions, REGION_REACH } from "../../../analysis/regions/regions.js";
import { seededRandom } from "../../../shared/numerics/random.js";
import type { Quantity } from "../../../shared/protocol/fit-results.js";
import { outlierSchema } from "../../../shared/recipe/outlier-schema.js";
import { field, neighbourhoodOf, noisyField, squareMap, tableOf } from "../tables.js";

const SIDE = 80;
const MAP = squareMap(SIDE);
const QUANTITIES: Quantity[] = [
  { column: "p_ampli", component: "p", name: "ampli", role: "free", isHeight: true },
  { column: "p_x0", component: "p", name: "x0", role: "free" },
];

/** Every error is 1, and a column that is not given is even. */
function regionsIn(columns: Record<string, Float64Array>, neighbourhood: Neighbourhood = MAP, settings = {}) {
  const all = (value: number) => new Float64Array(neighbourhood.x.length).fill(value);
  const even = { p_ampli: all(100), p_ampli_err: all(1), p_x0: all(0), p_x0_err: all(1), points: all(200) };
  const table = tableOf({ ...even, status: [...all(0)].map(() => "converged"), ...columns });
  const peers = { table, quantities: QUANTITIES, detections: detectPeaks(table, QUANTITIES, 3), neighbourhood };
  return findRegions(peers, outlierSchema.parse(settings), () => {});
}

/** 36 particles of 2 × 2 to 5 × 5, the outer ones on the map's edges. Gives ±1 in a particle, and 0 elsewhere. */
function particle(x: number, y: number): number {
  const [i, j] = [x, y].map((place) => Math.min(5, Math.floor((place + 4) / 15)));
  const side = 2 + ((i + j) % 4);
  const isIn = (place: number, k: number) => (k < 5 ? place >= 15 * k && place < 15 * k + side : place >= SIDE - side);
  return isIn(x, i) && isIn(y, j) ? (i % 2) * 2 - 1 : 0;
}

function expectFound(regions: { rows: number[] }[], planted: Float64Array) {
  const rows = regions.flatMap((region) => region.rows);
  const count = planted.filter(Boolean).length;
  expect.soft(rows.filter((row) => planted[row]).length / count).toBeGreaterThanOrEqual(0.95);
  expect.soft(rows.filter((row) => !planted[row]).length / (planted.length - count)).toBeLessThanOrEqual(0.002);
}

const disc = (x: number, y: number) => Math.hypot(x - 40, y - 40) - 26;
const GROUNDS: Record<string, (x: number, y: number) => number> = {
  "an even map": () => 0,
  "a steep gradient": (x, y) => 3 * x - 2 * y,
  "a dome": (x, y) => -0.02 * ((x - 30) ** 2 + (y - 45) ** 2),
  "two phases": (x, y) => (x + 0.04 * y > 36.5 ? 100 : 0),
};

describe.each(Object.entries(GROUNDS))("on %s", (_, ground) => {
  test.each([7, 500])("particles of %d standard errors are found", (contrast) => {
    const p_x0 = noisyField(SIDE, contrast, (x, y) => ground(x, y) + contrast * particle(x, y));
    expectFound(regionsIn({ p_x0 }), field(SIDE, particle));
  });
});

// These hold the table in docs/benchmarks.md, rounded down.
test.each([
  [8, 1],
  [6, 0.99],
  [5, 0.85],
  [4, 0.18],
])("of particles of %d standard errors, at least the fraction %d of the pixels is found", (contrast, least) => {
  const planted = field(SIDE, particle);
  const rows = [1, 2, 3]
    .flatMap((seed) => regionsIn({ p_x0: noisyField(SIDE, seed, (x, y) => contrast * particle(x, y)) }))
    .flatMap((region) => region.rows);
  const [count, found] = [planted.filter(Boolean).length, rows.filter((row) => planted[row]).length];
  expect(found / (3 * count)).toBeGreaterThanOrEqual(least);
  expect((rows.length - found) / (3 * (planted.length - count))).toBeLessThanOrEqual(0.0004);
});

function smoothTexture(length: number, seed: number) {
  const random = seededRandom(seed);
  const waves = Array.from({ length: 60 }, () => [
    random.normal() / length,
    random.normal() / length,
    random.uniform(0, 7),
  ]);
  return (x: number, y: number) => waves.reduce((sum, [u, v, phase]) => sum + 10 * Math.cos(u * x + v * y + phase), 0);
}

const speckle = seededRandom(8);
test.each(
  Object.entries({
    ...GROUNDS,
    "a disc": (x: number, y: number) => (disc(x, y) < 0 ? 50 : 0),
    "a disc with a soft edge": (x: number, y: number) => 200 * Math.tanh(disc(x, y)),
    "a square of 10 × 10": (x: number, y: number) => (x >= 20 && x < 30 && y >= 20 && y < 30 ? 50 : 0),
    "a roll-off to the corners": (x: number, y: number) => Math.exp(Math.hypot(x - 40, y - 40) / 8),
    "a rough half": (x: number) => (x > 45 ? 10 * speckle.normal() : 0),
    "salt and pepper": () => (speckle.uniform(0, 1) < 0.35 ? 50 : 0),
    "fine texture": smoothTexture(1, 1),
    "medium texture": smoothTexture(2.5, 2),
    "coarse texture": smoothTexture(6, 3),
  }),
)("%s has no regions", (_, ground) => {
  expect(regionsIn({ p_x0: noisyField(SIDE, 1, ground) })).toEqual([]);
});

test("any shape is one region, in input order, and one or two pixels are none", () => {
  const shapes = [
    [0, 1, SIDE],
    [0, 1, 2, 3, 4, 5, 6].map((step) => step * (SIDE + 1)),
    [0, 1, 2, SIDE, SIDE + 2, 2 * SIDE, 2 * SIDE + 1, 2 * SIDE + 2],
    [0, 1],
    [0],
  ].map((shape, at) => shape.map((row) => row + (10 + 12 * at) * SIDE + 60 - 10 * at));
  const p_x0 = noisyField(SIDE, 2, (x, y) => (shapes.flat().includes(y * SIDE + x) ? 40 : 0));
  const regions = regionsIn({ p_x0 });
  expect(regions.map(({ rows }) => rows)).toEqual(shapes.slice(0, 3));
  expect(regions[2].differences).toMatchObject([
    { column: "p_x0", inside: expect.closeTo(40, -0.5), around: expect.closeTo(0, 0) },
  ]);
  expect(regionsIn({ p_x0 }, MAP, { regions: false })).toEqual([]);
  expect(regionsIn({ p_x0 }, MAP, { parameters: ["p_ampli"] })).toEqual([]);
});

test("particles that the beam has blurred are found", () => {
  const spot = (x: number, y: number) => Math.exp(-(((x % 20) - 9) ** 2 + ((y % 20) - 9) ** 2) / 2);
  expect(regionsIn({ p_x0: noisyField(SIDE, 9, (x, y) => 20 * spot(x, y)) })).toHaveLength(16);
});

test("a particle across the border of two phases is found", () => {
  const inside = (x: number, y: number) => Number(Math.abs(x - 40) <= 2 && y % 20 > 15);
  const p_x0 = noisyField(SIDE, 3, (x, y) => (inside(x, y) ? 70 : x > 40 ? 0 : 30));
  expectFound(regionsIn({ p_x0 }), field(SIDE, inside));
});

test.each([
  ["appears", (x: number, y: number) => 20 * Math.abs(particle(x, y))],
  ["vanishes", (x: number, y: number) => 20 - 20 * Math.abs(particle(x, y))],
])("a patch where a peak %s is found", (_, height) => {
  expectFound(regionsIn({ p_ampli: noisyField(SIDE, 4, height) }), field(SIDE, particle));
});

test("a patch of misfit is found, but not cosmic rays that touch", () => {
  const planted = field(SIDE, particle).map(Math.abs);
  const cost = noisyField(SIDE, 5).map((noise, row) => (200 + 20 * noise) * (1 + 4 * planted[row]));
  expectFound(regionsIn({ cost }), planted);
  const residual_bump = planted.map((flag) => 3 + 12 * flag);
  expectFound(regionsIn({ residual_bump }), planted);
  expect(regionsIn({ cost, residual_bump, residual_spike: planted.map((flag) => 3 + 27 * flag) })).toEqual([]);
});

test.each([10, 200])("in a line scan, particles of %d standard errors are found, and no trend or step", (contrast) => {
  const at = Float64Array.from({ length: 2000 }, (_, row) => row);
  const random = seededRandom(6);
  const trend = at.map((row) => 900 * Math.exp(-row / 60) + 0.3 * row + (row > 1025 ? 80 : 0) + random.normal());
  const planted = at.map((row) => Number(row > 150 && row % 50 < 2 + (Math.floor(row / 50) % 4)));
  const line = neighbourhoodOf({ map_x: at });
  expect(regionsIn({ p_x0: trend }, line)).toEqual([]);
  expectFound(regionsIn({ p_x0: trend.map((value, row) => value + contrast * planted[row]) }, line), planted);
});

test("what lies beyond the search's reach does not change a region", () => {
  const random = seededRandom(10);
  const near = Float64Array.from({ length: 3000 }, (_, row) => random.normal() + (Math.abs(row - 1500) < 2 ? 20 : 0));
  const line = neighbourhoodOf({ map_x: near.map((_, row) => row) });
  const changed = near.map((value, row) => (Math.abs(row - 1500) > REGION_REACH + 1 ? value + 1000 : value));
  const [before, after] = [near, changed].map((p_x0) => regionsIn({ p_x0 }, line));
  expect(before.map(({ rows }) => rows)).toEqual([[1499, 1500, 1501]]);
  expect(after).toMatchObject([{ rows: before[0].rows, differences: [{ around: before[0].differences[0].around }] }]);
});

test("among scattered sites a particle is found", () => {
  const random = seededRandom(7);
  const [map_x, map_y] = [0, 1].map(() => field(40, () => random.uniform(0, 40)));
  const planted = map_x.map((x, row) => Number(Math.hypot(x - 20, map_y[row] - 20) < 2));
  const p_x0 = noisyField(40, 7).map((noise, row) => noise + 30 * planted[row]);
  expectFound(regionsIn({ p_x0 }, neighbourhoodOf({ map_x, map_y })), planted);
});
