// One Lorentzian under each kind of noise. The curves are computed here, so that they are a check on fitmill's own.
import { diagnoseFits } from "../activities/aggregate/row-diagnoser.js";
import { createFitter } from "../engine/fitter.js";
import { type Random, seededRandom } from "../shared/numerics/random.js";
import type { Diagnosis } from "../shared/protocol/diagnoses.js";
import type { Columns } from "../shared/protocol/fit-results.js";
import type { Device } from "../shared/protocol/run.js";
import { withChange } from "../shared/recipe/recipe-change.js";
import { checkRecipe } from "../shared/recipe/recipe-check.js";
import type { SpectrumBatch } from "../shared/spectra.js";

export const X = Float64Array.from({ length: 300 }, (_, i) => 400 + (200 * i) / 299);
export const LINE = { x0: 500, fwhm: 12 };
export const LINE_MODEL = { p: { type: "lorentzian", x0: 500 }, bg: { type: "constant" } };

export type Noise = (clean: Float64Array, random: Random) => Float64Array;

export function lorentzian(ampli: number, floor: number, x0 = LINE.x0): Float64Array {
  return X.map((x) => floor + ampli / (1 + 4 * ((x - x0) / LINE.fwhm) ** 2));
}

/** A Poisson count, by multiplying uniform numbers. A large mean is split, as e^−mean would underflow. */
export function counted(mean: number, random: Random): number {
  if (mean > 500) return counted(500, random) + counted(mean - 500, random);
  const least = Math.exp(-mean);
  let count = 0;
  for (let product = random.uniform(0, 1); product > least; product *= random.uniform(0, 1)) count++;
  return count;
}

const SAVITZKY_GOLAY = [-36, 9, 44, 69, 84, 89, 84, 69, 44, 9, -36];

export const NOISES = {
  white: (clean, random) => clean.map((value) => value + 2 * random.normal()),
  smoothed(clean, random) {
    const white = Array.from({ length: clean.length + SAVITZKY_GOLAY.length }, () => 2 * random.normal());
    return clean.map((value, i) =>
      SAVITZKY_GOLAY.reduce((sum, weight, k) => sum + (weight * white[i + k]) / 429, value),
    );
  },
  /** Interpolated onto a grid three times finer. */
  resampled(clean, random) {
    const coarse = Array.from({ length: clean.length / 3 + 2 }, () => 2 * random.normal());
    return clean.map((value, i) => {
      const [at, fraction] = [Math.floor(i / 3), (i % 3) / 3];
      return value + (1 - fraction) * coarse[at] + fraction * coarse[at + 1];
    });
  },
  counts: (clean, random) => clean.map((mean) => counted(mean, random)),
  /** A gain of 4 and a read noise of 6. */
  amplified: (clean, random) => clean.map((mean) => 4 * counted(mean / 4, random) + 6 * random.normal()),
} satisfies Record<string, Noise>;

export function noisyBatch(
  clean: Float64Array | ((row: number) => Float64Array),
  noise: Noise,
  count: number,
  seed = 1,
): SpectrumBatch {
  const y = new Float64Array(count * X.length);
  for (let row = 0; row < count; row++)
    y.set(noise(typeof clean === "function" ? clean(row) : clean, seededRandom(seed, row)), row * X.length);
  return { count, points: X.length, axes: { x: X }, y, variables: {} };
}

export function fitAndDiagnose(
  written: unknown,
  batch: SpectrumBatch,
  device: Device = "js",
): { columns: Columns; diagnoses: Diagnosis[] } {
  const recipe = checkRecipe(written);
  const columns = createFitter(recipe, device).fit([batch], () => {});
  return { columns, diagnoses: diagnoseFits(recipe, [batch], columns) };
}

export function mended(written: unknown, diagnoses: readonly Diagnosis[]): unknown {
  return diagnoses.reduce((recipe, { change }) => withChange(recipe, change ?? {}, []), written);
}

/** The per cent of all rows whose 95% interval holds the truth: of the position, the width and the height. */
export function coverageOf(columns: Columns, ampli: number): number[] {
  return Object.entries({ ...LINE, ampli }).map(([name, truth]) => {
    const [values, errors] = [`p_${name}`, `p_${name}_err`].map((column) => columns.get(column) as Float64Array);
    return (100 * values.filter((value, row) => Math.abs(value - truth) <= 1.96 * errors[row]).length) / values.length;
  });
}
