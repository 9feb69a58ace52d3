import { expect, test } from "vitest";
import { seededRandom } from "../../shared/numerics/random.js";
import { ascending, field, neighbourhoodOf, squareMap } from "./tables.js";

test("a pixel's neighbours are the eight that touch it, sides first, however unequal the two steps", () => {
  const neighbours = neighbourhoodOf({ map_x: field(5, (x) => 100 * x), map_y: field(5, (_, y) => y) }).of(12);
  expect(ascending(neighbours.slice(0, 4))).toEqual([7, 11, 13, 17]);
  expect(ascending(neighbours.slice(4))).toEqual([6, 8, 16, 18]);
});

test.each([1, 50])("scattered sites, %d times as wide as high, have the neighbours of a full search", (width) => {
  const random = seededRandom(width);
  const [x, y] = [width, 1].map((size) => Float64Array.from({ length: 200 }, () => random.uniform(0, size)));
  const neighbourhood = neighbourhoodOf({ map_x: x, map_y: y });
  for (const row of x.keys()) {
    const distances = x.map((_, other) => Math.hypot(x[other] - x[row], y[other] - y[row]));
    expect(neighbourhood.of(row)).toEqual([...x.keys()].sort((a, b) => distances[a] - distances[b]).slice(1, 9));
  }
});

test("a series' neighbours are the nearest in rank, on one side at its ends", () => {
  const series = neighbourhoodOf({ time: Float64Array.from({ length: 20 }, (_, row) => 2 ** -row) });
  expect(series.of(10)).toEqual([11, 9, 12, 8, 13, 7, 14, 6]);
  expect(series.of(0)).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
  expect(neighbourhoodOf({ time: Float64Array.of(1, 2, 3) }).of(1)).toEqual([0, 2]);
});

test("the 24 rows around a pixel are its two rings", () => {
  const rings = field(9, (x, y) => Math.max(Math.abs(x - 4), Math.abs(y - 4)));
  expect(ascending(squareMap(9).around(40, 24))).toEqual(
    [...rings.keys()].filter((row) => [1, 2].includes(rings[row])),
  );
  expect(squareMap(2).around(0, 24)).toHaveLength(3);
});

test("on a large grid with holes, a row's neighbours are as near as any, the nearest first", () => {
  const cells = [...Array(135 * 135).keys()].filter((cell) => cell % 47 !== 0);
  const [map_x, map_y] = [
    Float64Array.from(cells, (cell) => cell % 135),
    Float64Array.from(cells, (cell) => Math.floor(cell / 135)),
  ];
  const neighbourhood = neighbourhoodOf({ map_x, map_y });
  for (let row = 0; row < cells.length; row += 701) {
    const distance = (other: number) => (map_x[other] - map_x[row]) ** 2 + (map_y[other] - map_y[row]) ** 2;
    const nearest = map_x
      .map((_, other) => distance(other))
      .sort()
      .slice(1, 9);
    expect(neighbourhood.of(row).map(distance)).toEqual([...nearest]);
  }
});
