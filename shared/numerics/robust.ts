import { quantiles } from "./quantiles.js";
import { finiteValues, medianDistance } from "./statistics.js";

export const MAD_TO_SD = 1.4826;
const MOST_SAMPLED = 10_000;

/** NaN of no values. */
export function median(values: ArrayLike<number>): number {
  return values.length === 0 ? NaN : quantiles(Float64Array.from(values), [0.5])[0];
}

/** The values of those rows, and NaN for row −1. A plain loop, as the typed arrays' own methods are ten times slower. */
export function valuesAt(values: ArrayLike<number>, rows: ArrayLike<number>): Float64Array {
  const picked = new Float64Array(rows.length);
  for (let i = 0; i < rows.length; i++) picked[i] = rows[i] < 0 ? NaN : values[rows[i]];
  return picked;
}

/** The finite values; of very many, ones picked by the golden ratio, which no pattern of a map repeats. */
export function sampleOf(values: Float64Array, most = MOST_SAMPLED): Float64Array {
  const known = finiteValues(values.length > most ? valuesAt(values, spreadRows(values.length, most)) : values);
  return known.length >= most / 10 ? known : finiteValues(values);
}

/** All of `count` rows, or `most` that are spread evenly over them. */
export function spreadRows(count: number, most: number): Int32Array {
  const rows = new Int32Array(Math.min(count, most));
  for (let i = 0; i < rows.length; i++) {
    const turn = i * 0.6180339887;
    rows[i] = count <= most ? i : Math.floor(((i + turn - Math.floor(turn)) * count) / most);
  }
  return rows;
}

/** The median, and the median absolute deviation scaled to a normal standard deviation. */
export function centreAndScale(values: Float64Array, mostSampled = MOST_SAMPLED): { centre: number; scale: number } {
  const sample = sampleOf(values, mostSampled);
  if (sample.length === 0) return { centre: NaN, scale: NaN };
  const [centre] = quantiles(sample, [0.5]);
  return { centre, scale: MAD_TO_SD * medianDistance(sample, centre) };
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
