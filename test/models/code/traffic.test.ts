import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { findCodeModel } from "../../../models/code/model-path.js";
import { called } from "./on-device.js";

process.env.FITMILL_MODEL_PATH = fileURLToPath(new URL("../../../examples/models", import.meta.url));
const { intensity, kind } = findCodeModel("traffic");

const centres = (cells) => Array.from({ length: cells }, (_, i) => (i + 0.5) / cells);
const mean = (values) => values.reduce((a, b) => a + b) / values.length;
const flow = (q) => q * (1 - q);

function densities(settings) {
  const values = { x0: 0.5, hump: 0, time: 0.4, cells: 100, ...settings };
  return called({ fn: intensity, values: { ...values, x: centres(values.cells) } });
}

function riemann(left, right, x) {
  const speed = (x - 0.5) / 0.4;
  if (left < right) return speed < 1 - left - right ? left : right;
  return Math.min(left, Math.max(right, (1 - speed) / 2));
}

test.each([
  [0.1, 0.6, 1.93e-3, 4.83e-4],
  [0.5, 1, 2.4e-3, 5.99e-4],
  [0.2, 0.8, 1.72e-3, 4.29e-4],
  [1, 0, 3.64e-3, 9.14e-4],
  [1, 0.5, 2.48e-3, 6.23e-4],
  [0.8, 0.2, 2.16e-3, 5.41e-4],
])(
  "a step from %f to %f has the scheme's known error, keeps its cars and stays in range",
  (left, right, coarse, fine) => {
    for (const [cells, known] of [
      [100, coarse],
      [400, fine],
    ]) {
      const q = densities({ left, right, cells });
      const error = mean(centres(cells).map((x, i) => Math.abs(q[i] - riemann(left, right, x))));
      expect(Number(error.toPrecision(3))).toBe(known);
      expect(Math.min(...q)).toBeGreaterThanOrEqual(Math.min(left, right) - 1e-14);
      expect(Math.max(...q)).toBeLessThanOrEqual(Math.max(left, right) + 1e-14);
      // By this time not even the scheme's diffusion has reached an end.
      const cars = mean(densities({ left, right, cells, time: 0.2 }));
      expect(cars).toBeCloseTo((left + right) / 2 + 0.2 * (flow(left) - flow(right)), 12);
    }
  },
);

test("a bunch of cars on an empty road never has a negative density", () => {
  for (const time of [0.1, 0.5, 1])
    expect(Math.min(...densities({ left: 0, right: 0, hump: 0.9, time }))).toBeGreaterThanOrEqual(0);
});

test("it is a plain curve, which is not a number for more cars than fit", () => {
  expect(kind).toBe("curve");
  expect(densities({ left: 1, right: 1, hump: 0.5 })[0]).toBeNaN();
});
