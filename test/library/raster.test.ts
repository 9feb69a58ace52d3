import { expect, it } from "vitest";
import { type Raster, rasterOf } from "../../library/exports/raster.js";

const rasterAt = (sites: number[][]) =>
  rasterOf(
    Float64Array.from(sites, ([x]) => x),
    Float64Array.from(sites, ([, y]) => y),
  );
const numbered = (count: number) => Array.from({ length: count }, (_, i) => i);

it("a map whose stage positions jitter has one row and one column for each step", () => {
  // Y runs fastest here, and the image has X fastest.
  const steps = numbered(12 * 7).map((site) => [Math.floor(site / 7), site % 7]);
  const raster = rasterAt(
    steps.map(([x, y], site) => [x + 1e-5 * Math.sin(site), y + 1e-5 * Math.cos(site)]),
  ) as Raster;
  expect([...raster.xs]).toEqual(numbered(12).map((x) => expect.closeTo(x, 4)));
  expect([...raster.ys]).toEqual(numbered(7).map((y) => expect.closeTo(y, 4)));
  expect([...raster.arrange(Float64Array.from(steps, ([x, y]) => 12 * y + x))]).toEqual(numbered(84));
});

it.each([
  ["a map with a hole", "00 10 01", [0, 1, 2, NaN]],
  ["a line scan", "25 15 05", [2, 1, 0]],
  ["one site", "34", [0]],
  ["sparse sites", "01 12 20", [NaN, NaN, 2, 0, NaN, NaN, NaN, 1, NaN]],
])("%s is laid out", (_, text, cells) => {
  const sites = text.split(" ").map((site) => [...site].map(Number));
  expect([...(rasterAt(sites) as Raster).arrange(Float64Array.from(sites.keys()))]).toEqual(cells);
});

it.each([
  ["its spectra have no map positions", [[NaN, NaN]]],
  ["its sites do not lie on a grid", numbered(40).map((i) => [Math.sin(i), Math.cos(i)])],
  ["several of its rows share a position", numbered(5).map((i) => [(i % 2) + 1e-7 * i, Math.floor(i / 2) % 2])],
])("says that %s", (reason, sites) => expect(rasterAt(sites)).toBe(reason));
