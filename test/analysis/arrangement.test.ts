import { expect, test } from "vitest";
import { arrangementOf } from "../../analysis/arrangement.js";
import { seededRandom } from "../../shared/numerics/random.js";
import { field } from "./tables.js";

function arrange(variables: Record<string, ArrayLike<number>>) {
  const { length } = Object.values(variables)[0];
  return arrangementOf(length, Object.keys(variables), (name) => Float64Array.from(variables[name]));
}

test("a lattice is a grid, even if the stage's readout jitters", () => {
  const random = seededRandom(1);
  const jitter = () => random.uniform(-1e-5, 1e-5);
  const map = arrange({ map_x: field(12, (x) => 2 * x + jitter()), map_y: field(12, (_, y) => -y + jitter()) });
  const steps = (at: (step: number) => number) => Array.from({ length: 12 }, (_, i) => expect.closeTo(at(i), 4));
  const grid = map.kind === "map" ? map.grid : undefined;
  expect([...(grid?.xs ?? [])]).toEqual(steps((i) => 2 * i));
  expect([...(grid?.ys ?? [])]).toEqual(steps((i) => i - 11));
});

test("scattered sites are a map without a grid", () => {
  expect(arrange({ map_x: [0, 5, 1, 3, 9], map_y: [4, 0, 7, 2, 3] })).toMatchObject({ kind: "map", grid: undefined });
});

test("a scan along a line is a series, in any direction", () => {
  expect(arrange({ map_x: [0, 1, 2, 3], map_y: [9, 7, 5, 3] })).toMatchObject({ kind: "series", name: "map_x" });
  expect(arrange({ map_x: [1, 1, 1, 1], map_y: [9, 7, 5, 3] })).toMatchObject({ kind: "series", name: "map_y" });
});

test("a series runs along the first variable that varies and is always known, or else in input order", () => {
  const useless = { power: [2, 2, 2], angle: [1, NaN, 3] };
  expect(arrange({ ...useless, time: [5, 3, 4] })).toEqual({
    kind: "series",
    name: "time",
    at: Float64Array.of(5, 3, 4),
  });
  expect(arrange(useless)).toEqual({ kind: "series", name: "row", at: Float64Array.of(0, 1, 2) });
});
