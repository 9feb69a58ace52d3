import { quantiles } from "../../shared/numerics/quantiles.js";

/** The median size of a second difference of white Gaussian noise, in standard deviations: 0.6745·√6. */
const MEDIAN_SECOND_DIFFERENCE = 0.6744897501960817 * Math.sqrt(6);

/** The standard deviation of white noise. Second differences ignore slopes, and their median ignores the peaks. */
export function noiseDeviation(y: Float64Array): number {
  if (y.length < 3) return 0;
  const sizes = new Float64Array(y.length - 2);
  let sum = 0;
  for (let i = 0; i < sizes.length; i++) {
    sizes[i] = Math.abs(y[i] - 2 * y[i + 1] + y[i + 2]);
    sum += sizes[i];
  }
  // Sparse counts are mostly equal, so that their median difference is zero.
  return quantiles(sizes, [0.5])[0] / MEDIAN_SECOND_DIFFERENCE || sum / sizes.length / Math.sqrt(12 / Math.PI);
}

/** Half the median swing at the points where the spectrum turns: fitspy's measure, about 1.2 standard deviations. */
export function noiseAmplitude(y: Float64Array): number {
  const swings = new Float64Array(y.length);
  let count = 0;
  for (let i = 0; i + 2 < y.length; i++) {
    const rise = y[i + 1] - y[i];
    const next = y[i + 2] - y[i + 1];
    swings[count] = Math.abs(rise - next) / 2;
    count += +(rise * next < 0);
  }
  return count === 0 ? 0 : quantiles(swings.subarray(0, count), [0.5])[0];
}
