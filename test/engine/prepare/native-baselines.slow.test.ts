import { readFileSync } from "node:fs";
import { afterEach, describe, expect, it, vi } from "vitest";
import { baselineDrawer, baselineOf } from "../../../engine/prepare/baselines/baseline.js";
import { loadNativeBaselines } from "../../../kernels/cpu/baselines/native-baselines.js";
import { seededRandom } from "../../../shared/numerics/random.js";
import { type BaselineSpec, expandPrepare, prepareSchema } from "../../../shared/recipe/prepare-schema.js";
import { BUILDS } from "./native-builds.js";

const peer = JSON.parse(readFileSync(new URL("peer-baselines.json", import.meta.url), "utf8"));

const SPECS: BaselineSpec[] = [
  { method: "arpls" },
  { method: "arpls", lambda: 3, iterations: 4 },
  { method: "asls", asymmetry: 0.05 },
  { method: "airpls", lambda: 1e3 },
  { method: "fitspy_arpls", lambda: 1e4 },
  { method: "snip" },
  { method: "snip", half_window: 13, order: 8 },
  { method: "mor" },
  { method: "mor", half_window: 1e6 },
  { method: "rolling_ball", half_window: 7 },
  { method: "noise_median", half_window: 20 },
  { method: "modpoly", degree: 5 },
  { method: "imodpoly" },
];
/** About every multiple of a vector's width that matters, and long ones that leave the last stretch short. */
const LENGTHS = [8, 9, 15, 16, 17, 23, 24, 25, 31, 33, 57, 64, 65, 257, 1001];
function spectrum(count: number): [x: Float64Array, y: Float64Array] {
  const random = seededRandom(count);
  const x = Float64Array.from({ length: count }, (_, i) => (i + random.uniform(0, 0.5)) / count);
  return [x, x.map((at) => 100 + 30 * Math.sin(3 * at) + 80 / (1 + ((at - 0.4) / 0.02) ** 2) + random.normal())];
}

function distance(found: Float64Array, expected: ArrayLike<number>): number {
  expect(found).toHaveLength(expected.length);
  return Math.max(...found.map((value, i) => Math.abs(value / expected[i] - 1)));
}

afterEach(() => vi.unstubAllEnvs());

describe.each(BUILDS)("native baselines for $name", ({ name: _, ...environment }) => {
  const load = () => {
    for (const [key, value] of Object.entries(environment)) vi.stubEnv(key, value);
    const native = loadNativeBaselines();
    expect(native).toBeDefined();
    return native;
  };

  it("agree with the peers", () => {
    const native = load();
    for (const { settings, baseline: expected } of peer.cases) {
      const { baseline: spec } = expandPrepare(prepareSchema.parse({ baseline: settings }));
      const found = baselineOf(Float64Array.from(peer.x), Float64Array.from(peer.y), spec as BaselineSpec, native);
      const everyTenth = found.filter((_, i) => i % 10 === 0);
      expect(distance(everyTenth, expected), JSON.stringify(settings)).toBeLessThan(1e-6);
    }
  });

  it("agree with the TypeScript at any length", () => {
    const native = load();
    for (const spec of SPECS) {
      for (const count of LENGTHS) {
        const [x, y] = spectrum(count);
        const apart = distance(baselineOf(x, y, spec, native), baselineOf(x, y, spec));
        expect(apart, `${JSON.stringify(spec)} on ${count}`).toBeLessThan(1e-7);
      }
    }
  });

  it("smooth a straight line into itself, however short", () => {
    const native = load();
    for (let count = 3; count < 40; count++) {
      const line = Float64Array.from({ length: count }, (_, i) => 7 + 2 * i);
      expect(distance(baselineOf(line, line, { method: "asls", iterations: 1 }, native), line)).toBeLessThan(1e-8);
    }
  });

  it("keep nothing from a spectrum that overflowed", () => {
    const [used, fresh] = [load(), load()];
    const [longX, longY] = spectrum(300);
    const huge = longY.map((value, i) => (i % 2 ? 1e305 : -1e305) * value);
    const [x, y] = spectrum(61);
    for (const spec of SPECS) {
      baselineOf(longX, huge, spec, used);
      expect(baselineOf(x, y, spec, used)).toEqual(baselineOf(x, y, spec, fresh));
    }
  });
});

it("draws in TypeScript where there is no compiler", () => {
  vi.stubEnv("FITMILL_CC", "no-such-compiler");
  const [x, y] = spectrum(100);
  expect(baselineDrawer({ method: "arpls" }, true)(x, y)).toEqual(baselineOf(x, y, { method: "arpls" }));
});
