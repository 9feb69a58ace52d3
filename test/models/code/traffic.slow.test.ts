import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { findCodeModel } from "../../../models/code/model-path.js";
import { called } from "./on-device.js";

const PROJECT = fileURLToPath(new URL("../../..", import.meta.url));
process.env.FITMILL_MODEL_PATH = join(PROJECT, "examples/models");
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
      // By this time not even the scheme's diffusion has reached x = 0 or 1.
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

/** Runs an example recipe, and returns its results. */
function example(command: string, recipe: string): Record<string, string>[] {
  const out = mkdtempSync(join(tmpdir(), "fitmill-traffic-"));
  onTestFinished(() => rmSync(out, { recursive: true }));
  const fitmill = (...words) =>
    execFileSync(process.execPath, ["dist/cli/main.js", ...words], { cwd: PROJECT, encoding: "utf8", stdio: "pipe" });
  fitmill(command, `examples/${recipe}`, "--out", out);
  const [names, ...rows] = fitmill("export", out)
    .trim()
    .split("\n")
    .map((line) => line.replace(/"[^"]*"/g, "").split(","));
  return rows.map((row) => Object.fromEntries(names.map((name, i) => [name, row[i]])));
}

test("the example fit finds the exact solution that its data came from", () => {
  const [row] = example("run", "traffic-fit.yaml");
  expect(row.status).toBe("converged");
  for (const [name, truth] of Object.entries({ left: 0.8, right: 0.2, x0: 0.45, time: 0.4 })) {
    const error = Number(row[`road_${name}_err`]);
    expect(error).toBeLessThan(0.01);
    expect(Math.abs(Number(row[`road_${name}`]) - truth)).toBeLessThan(3 * error);
  }
});

test("in the example study, the bias of the fitted time falls as the grid is refined", () => {
  const rows = example("study", "traffic-study.yaml");
  const biases = [12, 25, 50, 100].map((cells) => {
    const own = rows.filter((row) => Number(row.road_cells) === cells);
    return Math.abs(mean(own.map((row) => Number(row.road_time) - Number(row.true_road_time))));
  });
  expect(biases).toEqual(biases.toSorted((a, b) => b - a));
  expect(biases[3]).toBeLessThan(biases[0] / 4);
});
