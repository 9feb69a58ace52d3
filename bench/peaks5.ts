// The peaks5 workload: five pseudo-Voigt peaks on a sloping line, 1,000 points, 22 free parameters.
// The curves are computed here, without fitmill's own models, so that they can serve as a check on them.

import { seededRandom } from "../shared/numerics/random.js";
import { type FitRecipe, recipeSchema } from "../shared/recipe/recipe.js";
import type { SpectrumBatch } from "../shared/spectra.js";

const POINTS = 1000;
const NOISE = 5;
const INTERCEPT = 50;
const SLOPE = 0.02;
const PEAKS = [
  { ampli: 300, x0: 350, fwhm: 20 },
  { ampli: 1000, x0: 520, fwhm: 12 },
  { ampli: 250, x0: 560, fwhm: 30 },
  { ampli: 400, x0: 800, fwhm: 40 },
  { ampli: 150, x0: 1000, fwhm: 25 },
];
const PEAK_STARTS = PEAKS.map((peak) => ({ ...peak, alpha: 0.5 }));
const LINE_START = { intercept: 40, slope: 0 };

export const PEAKS5_X = Float64Array.from({ length: POINTS }, (_, point) => 200 + (1000 * point) / (POINTS - 1));

/** Starting values by result column of the built-in recipe: `p1_ampli`, `p1_x0`, `p1_fwhm`, `p1_alpha`, … `bg_slope`. */
export const PEAKS5_START: Record<string, number> = Object.fromEntries([
  ...PEAK_STARTS.flatMap((peak, i) => Object.entries(peak).map(([name, value]) => [`p${i + 1}_${name}`, value])),
  ...Object.entries(LINE_START).map(([name, value]) => [`bg_${name}`, value]),
]);

export interface Peaks5 {
  batch: SpectrumBatch & { y: Float64Array };
  /** The true value for each spectrum, with the keys of `PEAKS5_START`. */
  truth: Record<string, Float64Array>;
}

/** Spectra `first` to `first + count`. Each depends only on the seed and its own number. */
export function generatePeaks5(count: number, { seed = 1, first = 0 } = {}): Peaks5 {
  const y = new Float64Array(count * POINTS);
  const truth = Object.fromEntries(Object.keys(PEAKS5_START).map((column) => [column, new Float64Array(count)]));
  truth.bg_intercept.fill(INTERCEPT);
  truth.bg_slope.fill(SLOPE);
  for (let row = 0; row < count; row++) {
    const random = seededRandom(seed, first + row);
    const spectrum = y.subarray(row * POINTS, (row + 1) * POINTS);
    for (const [i, nominal] of PEAKS.entries()) {
      const peak = {
        ampli: nominal.ampli * random.uniform(0.7, 1.3),
        x0: nominal.x0 + random.uniform(-3, 3),
        fwhm: nominal.fwhm * random.uniform(0.8, 1.2),
        alpha: random.uniform(0.3, 0.7),
      };
      for (const [name, value] of Object.entries(peak)) truth[`p${i + 1}_${name}`][row] = value;
      addPseudoVoigt(spectrum, peak);
    }
    for (let point = 0; point < POINTS; point++) {
      spectrum[point] += INTERCEPT + SLOPE * PEAKS5_X[point] + NOISE * random.normal();
    }
  }
  return { batch: { count, points: POINTS, axes: { x: PEAKS5_X }, y, variables: {} }, truth };
}

function addPseudoVoigt(spectrum: Float64Array, { ampli, x0, fwhm, alpha }: (typeof PEAK_STARTS)[number]): void {
  for (let point = 0; point < POINTS; point++) {
    const square = 4 * ((PEAKS5_X[point] - x0) / fwhm) ** 2;
    // Further out the Gaussian is below 2^-64 of its height, and skipping it halves the time to make a large file.
    const gaussian = square < 64 ? Math.exp(-Math.LN2 * square) : 0;
    spectrum[point] += ampli * (alpha * gaussian + (1 - alpha) / (1 + square));
  }
}

/** With `form` "formula" the model is one component named `all`, so its columns are `all_p1_ampli` and so on. */
export function peaks5Recipe(form: "built-in" | "formula" = "built-in"): FitRecipe {
  return recipeSchema.parse({ model: form === "formula" ? oneFormula() : builtInComponents() });
}

function builtInComponents(): Record<string, unknown> {
  const peaks = PEAK_STARTS.map((start, i) => [`p${i + 1}`, { type: "pseudovoigt", ...start }]);
  return { ...Object.fromEntries(peaks), bg: { type: "linear", ...LINE_START } };
}

function oneFormula(): Record<string, unknown> {
  const peaks = PEAKS.map((_, i) => {
    const p = `p${i + 1}`;
    const square = `((x - ${p}_x0) / ${p}_fwhm)**2`;
    return `${p}_ampli * (${p}_alpha * exp(-4 * log(2) * ${square}) + (1 - ${p}_alpha) / (1 + 4 * ${square}))`;
  });
  return { all: { formula: [...peaks, "bg_intercept + bg_slope * x"].join(" + "), ...PEAKS5_START } };
}
