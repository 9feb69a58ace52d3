import { quantiles } from "./quantiles.js";

export const MAD_TO_SD = 1.4826;
const MOST_SAMPLED = 20_000;

/** NaN of no values. */
export function median(values: ArrayLike<number>): number {
  return values.length === 0 ? NaN : quantiles(Float64Array.from(values), [0.5])[0];
}

/** The finite values; of very many, ones picked by the golden ratio, which no pattern of a map repeats. */
export function sampleOf(values: Float64Array): Float64Array {
  const picked =
    values.length > MOST_SAMPLED
      ? Float64Array.from(spreadRows(values.length, MOST_SAMPLED), (row) => values[row])
      : values;
  const known = picked.filter(Number.isFinite);
  return known.length >= MOST_SAMPLED / 10 ? known : values.filter(Number.isFinite);
}

/** All of `count` rows, or `most` that are spread evenly over them. */
export function spreadRows(count: number, most: number): Int32Array {
  if (count <= most) return new Int32Array(count).map((_, row) => row);
  return new Int32Array(most).map((_, i) => Math.floor(((i + ((i * 0.6180339887) % 1)) * count) / most));
}

/** The median, and the median absolute deviation scaled to a normal standard deviation. */
export function centreAndSpread(values: Float64Array): { centre: number; spread: number } {
  const sample = sampleOf(values);
  const centre = median(sample);
  return { centre, spread: MAD_TO_SD * median(sample.map((value) => Math.abs(value - centre))) };
}

/** The root mean square of those within 3.5 robust standard deviations of zero: as sturdy as the MAD, and less noisy. */
export function trimmedScale(deviations: readonly number[]): number {
  const limit = 3.5 * MAD_TO_SD * median(deviations.map(Math.abs));
  const kept = deviations.filter((deviation) => Math.abs(deviation) <= limit);
  return Math.sqrt(kept.reduce((sum, deviation) => sum + deviation * deviation, 0) / kept.length);
}

/** The normal deviate that is about as rare as `t`, when its scale was estimated with that many degrees of freedom. */
export function asNormalDeviate(t: number, freedom: number): number {
  return Math.sqrt(freedom * Math.log1p((t * t) / freedom));
}
