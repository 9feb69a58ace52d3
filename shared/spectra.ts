/** Single-precision data stays single until it is fitted, which halves what is stored and moved. */
export type Samples = Float32Array | Float64Array;

/** An axis that is no coordinate: at each point, the sixth highest value in the whole file. */
export const SPIKE_CEILING = "spike_ceiling";

/** Consecutive spectra of one source that share their coordinates. Spectra with different x go in different batches. */
export interface SpectrumBatch {
  count: number;
  points: number;
  /** The coordinates of each point, by the name that formulas use: `x`, or `x1` and `x2`, or `qx` and `qz`. */
  axes: Record<string, Float64Array>;
  /** `count` rows of `points` values, in the file's order. A missing value is NaN. */
  y: Samples;
  /** One standard deviation for each value of `y`. */
  sigma?: Samples;
  /** One number per spectrum, by the result column that it becomes: `map_x`, `map_y`, `time`. */
  variables: Record<string, Float64Array>;
}

/** Rows `start` to `end` (exclusive) of a batch, sharing its memory. */
export function sliceBatch(batch: SpectrumBatch, start: number, end: number): SpectrumBatch {
  const { points, sigma } = batch;
  const variables = Object.entries(batch.variables).map(([name, values]) => [name, values.subarray(start, end)]);
  return {
    count: end - start,
    points,
    axes: batch.axes,
    y: batch.y.subarray(start * points, end * points),
    sigma: sigma?.subarray(start * points, end * points),
    variables: Object.fromEntries(variables),
  };
}
