import { seededRandom } from "../shared/numerics/random.js";
import { type FitRecipe, recipeSchema } from "../shared/recipe/recipe.js";
import type { SpectrumBatch } from "../shared/spectra.js";
import { generatePeaks5, PEAKS5_START, peaks5Recipe } from "./peaks5.js";

/** Spectra of one shape, all fitted from one start. */
export interface Workload {
  batch: SpectrumBatch & { y: Float64Array };
  recipe: FitRecipe;
  /** Peak by peak, then the background. */
  start: number[];
}

const NOISE = 5;

type Peak = { ampli: number; x0: number; fwhm: number; alpha?: number };

/** The peaks vary from spectrum to spectrum as in peaks5. One without `alpha` is a Lorentzian. */
function generate(
  count: number,
  x: Float64Array,
  peaks: Peak[],
  background: Record<string, number>,
  slope: number,
): Workload {
  const random = seededRandom(1);
  const spectra = Array.from({ length: count }, () => {
    const y = x.map((at) => 50 + slope * at + NOISE * random.normal());
    for (const peak of peaks) {
      const [ampli, x0, fwhm] = [
        peak.ampli * random.uniform(0.7, 1.3),
        peak.x0 + random.uniform(-3, 3),
        peak.fwhm * random.uniform(0.8, 1.2),
      ];
      const alpha = peak.alpha === undefined ? 0 : random.uniform(0.3, 0.7);
      x.forEach((at, i) => {
        const square = 4 * ((at - x0) / fwhm) ** 2;
        y[i] += ampli * (alpha * 2 ** -square + (1 - alpha) / (1 + square));
      });
    }
    return [...y];
  });
  const components = peaks.map((peak, i) => [
    `p${i + 1}`,
    { type: peak.alpha === undefined ? "lorentzian" : "pseudovoigt", ...peak },
  ]);
  const bg = { type: "c" in background ? "constant" : "linear", ...background };
  return {
    batch: { count, points: x.length, axes: { x }, y: Float64Array.from(spectra.flat()), variables: {} },
    recipe: recipeSchema.parse({ model: { ...Object.fromEntries(components), bg } }),
    start: [...peaks, background].flatMap(Object.values),
  };
}

/** One Lorentzian and a constant. */
export function oneSmallPeak(count: number, points: number): Workload {
  return generate(count, axis(points, 520 - points / 2), [{ ampli: 1000, x0: 520, fwhm: 12 }], { c: 40 }, 0);
}

function axis(points: number, from: number): Float64Array {
  return Float64Array.from({ length: points }, (_, i) => from + i);
}

export const WORKLOADS = {
  peaks5: (): Workload => ({
    batch: generatePeaks5(200).batch,
    recipe: peaks5Recipe(),
    start: Object.values(PEAKS5_START),
  }),
  small: (): Workload => oneSmallPeak(1000, 60),
  large: (): Workload => {
    const peaks = Array.from({ length: 15 }, (_, i) => ({
      ampli: 200 + 200 * (i % 4),
      x0: 320 + 125 * i,
      fwhm: 15 + 6 * (i % 5),
      alpha: 0.5,
    }));
    return generate(20, axis(2000, 200), peaks, { intercept: 40, slope: 0 }, 0.02);
  },
};
