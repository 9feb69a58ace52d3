import { quantiles } from "../../shared/numerics/quantiles.js";
import { runningSums } from "../../shared/numerics/running-sums.js";
import { noiseDeviation } from "../prepare/noise.js";

/** The noise is measured in blocks of this many points, which gives it to about 17%. */
const NOISE_BLOCK = 64;
/** A third of a normal variable's values are within this many standard deviations of zero. */
const INNER_THIRD = 0.4307;
const INNER_HALF = 0.6745;
const MOST_SAMPLED = 512;

/**
 * Measures bumps: how far the mean of the points within `reach` of one point lies above the straight line between the
 * means of as many points on either side. It is a second derivative, so a level and a slope give none.
 */
export class Bumps {
  private readonly sums: Float64Array;
  private readonly variances: Float64Array;
  private readonly count: number;

  constructor(values: Float64Array, variance: Float64Array) {
    this.sums = runningSums(values);
    this.variances = runningSums(variance);
    this.count = values.length;
  }

  /** 0 where one side has no point. */
  height(index: number, reach: number): number {
    return this.combine(this.sums, index, reach, false);
  }

  /** The height in standard deviations, if the noise is white. */
  score(index: number, reach: number): number {
    const height = this.height(index, reach);
    return height && height / Math.sqrt(this.combine(this.variances, index, reach, true));
  }

  /** The standard deviation of the scores, from the smallest third of them, so that lines may fill the rest. */
  scatter(reach: number): number {
    const inner = this.count - 2 * reach - 2;
    if (inner < 8) return 0;
    const sizes = new Float64Array(Math.min(inner, MOST_SAMPLED));
    for (let i = 0; i < sizes.length; i++)
      sizes[i] = Math.abs(this.score(reach + 1 + Math.floor((i * inner) / sizes.length), reach));
    return quantiles(sizes, [1 / 3])[0] / INNER_THIRD;
  }

  /** The standard deviation of the heights between two points, from their median size. */
  typicalHeight(reach: number, from = 0, to = this.count): number {
    const first = Math.max(from, reach + 1);
    const inner = Math.min(to, this.count - reach - 1) - first;
    if (inner < 8) return 0;
    const sizes = new Float64Array(Math.min(inner, MOST_SAMPLED));
    for (let i = 0; i < sizes.length; i++)
      sizes[i] = Math.abs(this.height(first + Math.floor((i * inner) / sizes.length), reach));
    return quantiles(sizes, [0.5])[0] / INNER_HALF;
  }

  private combine(sums: Float64Array, index: number, reach: number, isVariance: boolean): number {
    const from = index - reach;
    const to = index + reach + 1;
    const size = to - from;
    const left = Math.min(size, from);
    const right = Math.min(size, this.count - to);
    if (left < 1 || right < 1) return 0;
    const leftShare = (size + right) / (2 * size + left + right);
    const leftFactor = leftShare / left;
    const rightFactor = (1 - leftShare) / right;
    const middle = sums[to] - sums[from];
    const before = sums[from] - sums[from - left];
    const after = sums[to + right] - sums[to];
    return isVariance
      ? middle / (size * size) + before * leftFactor * leftFactor + after * rightFactor * rightFactor
      : middle / size - before * leftFactor - after * rightFactor;
  }
}

/** 0, 1, 2, 3, 5, 8…: from one point to bumps a third as wide as the spectrum. */
export function reachesFor(points: number): number[] {
  const reaches = [0];
  for (let reach = 1; reach <= points / 6; reach = Math.ceil(1.45 * reach)) reaches.push(reach);
  return reaches;
}

/** The variance of the noise about each point, from the scatter between neighbours. It is at least `floor` squared. */
export function localVariance(y: Float64Array, floor: number): Float64Array {
  const blocks = Math.max(1, Math.round(y.length / NOISE_BLOCK));
  const size = y.length / blocks;
  const own = Array.from({ length: blocks }, (_, k) => noiseDeviation(y.subarray(k * size, (k + 1) * size)));
  // A block that happens to be quiet would make its own noise look like lines.
  const levels = own.map((level, k) =>
    Math.max(floor, level, ((own[k - 1] ?? level) + level + (own[k + 1] ?? level)) / 3),
  );
  return y.map((_, i) => {
    const place = Math.min(blocks - 1, Math.max(0, i / size - 0.5));
    const [before, after] = [levels[Math.floor(place)], levels[Math.ceil(place)]];
    return (before + (after - before) * (place % 1)) ** 2;
  });
}
