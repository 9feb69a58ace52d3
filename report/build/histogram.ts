import type { Histogram } from "../content.js";

const LEAST_ROWS = 8;

/** The bins for that many rows, if they are enough and vary. */
export function emptyHistogram(rows: number, [low, high]: [number, number]): Histogram | undefined {
  if (rows < LEAST_ROWS || !(high > low)) return undefined;
  const bins = Math.min(50, Math.ceil(2 * Math.sqrt(rows)));
  const counts = new Array<number>(bins).fill(0);
  return { from: low - 0.1 * (high - low), step: (1.2 * (high - low)) / bins, counts, beyond: 0 };
}

/** The values beyond either end have one bin each. */
export function binOf({ from, step, counts }: Histogram, value: number): number {
  return Math.max(-1, Math.min(counts.length, Math.floor((value - from) / step)));
}

export function countIn(histogram: Histogram, bin: number, rows: number): void {
  if (bin >= 0 && bin < histogram.counts.length) histogram.counts[bin] += rows;
  else if (!Number.isNaN(bin)) histogram.beyond += rows;
}

export function histogramOf(values: Float64Array, range: [number, number]): Histogram | undefined {
  const histogram = emptyHistogram(values.length, range);
  if (histogram) for (let row = 0; row < values.length; row++) countIn(histogram, binOf(histogram, values[row]), 1);
  return histogram;
}
