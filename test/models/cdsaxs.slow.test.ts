import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { composeModel } from "../../models/compose.js";
import { checkRecipe } from "../../shared/recipe/recipe-check.js";
import { hasOpenCl } from "../kernels/opencl/device.js";
import { hasReferenceData, referenceData } from "../reference-data.js";
import { simulated, slopeError, worstRatio } from "./scattering.js";

const CASES = hasReferenceData ? JSON.parse(readFileSync(referenceData("cdsaxs", "curves.json"), "utf8")) : [];

function inDegrees(params: Record<string, number[]>) {
  const entries = Object.entries(params);
  return Object.fromEntries(
    entries.map(([name, value]) => [
      name,
      name.endsWith("angles") ? value.map((angle) => (angle * 180) / Math.PI) : value,
    ]),
  );
}

describe.skipIf(!hasReferenceData).each(["js", "cpu", "opencl"] as const)("on %s", (device) => {
  const cases = device === "js" || process.env.FITMILL_ALL_CASES ? CASES : CASES.slice(-2);
  test.skipIf(device === "opencl" && !hasOpenCl).each(cases)("$id", ({ model, params, qx, qz, intensity }) => {
    expect(worstRatio(simulated(model, inDegrees(params), { qx, qz }, device), intensity)).toBeLessThan(1e-9);
  });
});

test("a rectangle is a product of two sincs, also at q = 0", () => {
  const [qx, qz] = [
    [0, 0, 0.3, 1e-9],
    [0, 0.2, 0, 1e-9],
  ];
  const slab = (q: number, length: number) => (q === 0 ? length : Math.sin((q * length) / 2) / (q / 2));
  const expected = qx.map((_, i) => (slab(qx[i], 30) * slab(qz[i], 12)) ** 2);
  expect(worstRatio(simulated("stacked_trapezoid", { heights: 12, bot_cd: 30 }, { qx, qz }), expected)).toBeLessThan(
    1e-12,
  );
});

test("derivatives are right at qx = 0, at q = 0 and normal to a wall", () => {
  const line = {
    type: "stacked_trapezoid",
    heights: [10, 20],
    langles: [80, 85],
    rangles: [70, 90],
    bot_cd: 40,
    dwx: 0.5,
    i0: 2,
  };
  const tilt = (80 * Math.PI) / 180;
  expect(
    slopeError(line, { qx: [0, 0, 0.3 * Math.sin(tilt), 0.2], qz: [0.21, 0, -0.3 * Math.cos(tilt), 0] }),
  ).toBeLessThan(1e-6);
});

test("walls that cross give no intensity, and lists must agree", () => {
  expect([
    ...simulated("stacked_trapezoid", { heights: 30, langles: 45, bot_cd: 40 }, { qx: [0.1], qz: [0.1] }),
  ]).toEqual([NaN]);
  const compose = (line: object) => () => composeModel(checkRecipe({ model: { line } }).model);
  expect(compose({ type: "stacked_trapezoid", heights: [1, 2], langles: [80] })).toThrow(
    /langles.*1 layers, but the line has 2/,
  );
  expect(compose({ type: "strong_castle", heights: [1, 2] })).toThrow(/n1/);
});
