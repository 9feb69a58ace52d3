import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { generatePeaks5 } from "../../../bench/peaks5.js";
import { createFitter } from "../../../engine/fitter.js";
import { noiseDeviation } from "../../../engine/prepare/noise.js";
import { markSpikes } from "../../../engine/prepare/spikes.js";
import { loadNativeScans, type NativeScans } from "../../../kernels/cpu/scans/native-scans.js";
import { composeModel } from "../../../models/compose.js";
import { StartingValues } from "../../../models/starts.js";
import { seededRandom } from "../../../shared/numerics/random.js";
import { checkRecipe } from "../../../shared/recipe/recipe-check.js";
import { Fit } from "../../../solvers/fit.js";
import { BUILDS } from "./native-builds.js";

/** Every remainder of every width of vector, from the shortest that is scanned. */
const LENGTHS = [...Array.from({ length: 20 }, (_, i) => 10 + i), 333, 1000];
const KINDS: ((value: number) => number)[] = [
  (value) => value,
  (value) => -value,
  (value) => Math.round(value),
  (value) => Math.round(value / 30),
  (value) => value * 1e-300,
];

/** Two peaks on a slope, with spikes at random and often at an end. */
function spectra(): [x: Float64Array, y: Float64Array][] {
  return LENGTHS.flatMap((count) =>
    KINDS.map((kind, k): [Float64Array, Float64Array] => {
      const random = seededRandom(count, k);
      const x = Float64Array.from({ length: count }, (_, i) => (i + random.uniform(0, 0.5)) / count);
      const peak = (at: number, centre: number): number => 1 / (1 + ((at - centre) / 0.04) ** 2);
      const y = x.map((at) => 20 + 9 * at + 80 * peak(at, 0.4) + 6 * peak(at, 0.8) + random.normal());
      for (const at of [random.uniform(0, count), random.uniform(-3, 2), count - random.uniform(-2, 3)])
        y[Math.floor(at)] += 500;
      return [x, y.map(kind)];
    }),
  );
}

afterEach(() => vi.unstubAllEnvs());

describe.each(BUILDS)("native scans for $name", ({ name: _, ...environment }) => {
  const load = (): NativeScans => {
    for (const [key, value] of Object.entries(environment)) vi.stubEnv(key, value);
    const native = loadNativeScans();
    if (!native) throw new Error("The library could not be built.");
    return native;
  };

  it("find the same noise and the same spikes as the TypeScript", () => {
    const native = load();
    let found = 0;
    for (const [, y] of spectra()) {
      expect(noiseDeviation(y, native)).toBe(noiseDeviation(y));
      for (const width of [1, 3, 40]) {
        const [marks, expected] = [new Uint8Array(y.length), new Uint8Array(y.length)];
        markSpikes(y, 5, width, marks, native);
        markSpikes(y, 5, width, expected);
        expect(marks).toEqual(expected);
        if (marks.includes(1)) found++;
      }
    }
    expect(found).toBeGreaterThan(100);
  });

  it.each([{}, { x0: 0.8 }, { x0: { min: 0.6, max: 1 } }])("give the same starts for a weak peak with %j", (given) => {
    const native = load();
    const components = { a: { type: "gaussian" }, b: { type: "lorentzian", ...given }, bg: { type: "linear" } };
    const model = composeModel(checkRecipe({ model: components }).model);
    const starts = new StartingValues(model);
    const [fit, expected] = [new Fit(model), new Fit(model)];
    for (const [x, y] of spectra()) {
      starts.write(x, y, fit, native);
      starts.write(x, y, expected);
      expect(fit.start).toEqual(expected.start);
    }
  });

  it("copy floats, and notice any that is not finite", () => {
    const native = load();
    const values = Float32Array.from({ length: 30 }, (_, i) => i / 3);
    const to = new Float64Array(21);
    expect(native.isFiniteCopy(values, 4, to)).toBe(true);
    expect(to).toEqual(Float64Array.from(values.subarray(4, 25)));
    for (const bad of [NaN, Infinity, -Infinity])
      for (let i = 0; i < values.length; i++)
        expect(native.isFiniteCopy(values.with(i, bad), 4, to)).toBe(i < 4 || i >= 25);
  });
});

it("compiles nothing for the JavaScript device, and the scans only for a large run", () => {
  const cache = mkdtempSync(join(tmpdir(), "fitmill-scans-"));
  onTestFinished(() => rmSync(cache, { recursive: true }));
  vi.stubEnv("FITMILL_CACHE_DIR", cache);
  const libraries = (): number =>
    readdirSync(cache, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".so")).length;
  const recipe = checkRecipe({ model: { bg: { type: "constant" } }, prepare: { baseline: "arpls", spikes: true } });
  const [few, many] = [generatePeaks5(2).batch, generatePeaks5(500).batch];
  createFitter(recipe, "js").fit([many], () => {});
  expect(libraries()).toBe(0);
  const fitter = createFitter(recipe, "cpu");
  fitter.fit([few], () => {});
  expect(libraries()).toBe(2);
  fitter.fit([many], () => {});
  expect(libraries()).toBe(3);
});
