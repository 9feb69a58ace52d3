import { nearestIndex } from "../shared/numerics/interpolation.js";
import { backgroundThrough } from "./background-features.js";
import type { Feature } from "./definition.js";
import { findSummits, type Summit } from "./summits.js";

export interface PeakShape {
  height: number;
  centre: number;
  width: number;
}

/** What is known of a peak beforehand. NaN, or a `sign` of 0, means nothing. */
interface PeakHint {
  centre: number;
  width: number;
  from: number;
  to: number;
  sign: number;
}

/** A peak is smoothed until it stands this many times above the noise, so that its half height can be found. */
const CLEAR_OF_NOISE = 12;
/** Noise alone makes no summit this many times its size. */
const PROMINENT = 8;
const NOISE_SAMPLE = 63;

function median(values: Float64Array): number {
  const sorted = values.slice().sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** From a sample of the second differences, whose median size is 0.6745·√6 standard deviations of Gaussian noise. */
function roughNoise(y: Float64Array): number {
  const count = Math.min(NOISE_SAMPLE, y.length - 2);
  if (count < 1) return 0;
  const sizes = new Float64Array(count);
  for (let k = 0; k < count; k++) {
    const i = Math.floor((k * (y.length - 2)) / count);
    sizes[k] = Math.abs(y[i] - 2 * y[i + 1] + y[i + 2]);
  }
  return median(sizes) / (0.6745 * Math.sqrt(6));
}

/** A spectrum less its baseline and the peaks found so far. `x` ascends. */
export class Residue {
  readonly baseline: Partial<Record<Feature, number>>;
  private readonly values: Float64Array;
  private readonly smoothed: Float64Array;
  private readonly noise: number;
  private readonly whole: Float64Array;
  private readonly taken: PeakShape[] = [];
  private summits?: Summit[];
  private readonly usualSign: number;

  constructor(
    private readonly x: Float64Array,
    y: Float64Array,
    hasBackground: boolean,
  ) {
    const count = y.length;
    this.baseline = hasBackground ? this.backgroundOf(y) : {};
    const { intercept = 0, slope = 0 } = this.baseline;
    this.values = new Float64Array(count);
    this.smoothed = new Float64Array(count);
    let highest = 0;
    let lowest = 0;
    for (let i = 0; i < count; i++) {
      const before = y[i === 0 ? Math.min(1, count - 1) : i - 1];
      const after = y[i === count - 1 ? Math.max(0, i - 1) : i + 1];
      const base = intercept + slope * x[i];
      // A cosmic ray, one point far above both its neighbours, would otherwise be the tallest peak.
      const isSpike = Math.abs(y[i] - base) > 3 * Math.max(Math.abs(before - base), Math.abs(after - base));
      this.values[i] = (isSpike ? (before + after) / 2 : y[i]) - base;
      highest = Math.max(highest, this.values[i]);
      lowest = Math.min(lowest, this.values[i]);
    }
    this.whole = this.values.slice();
    this.noise = roughNoise(y);
    this.usualSign = -lowest > 3 * highest ? -1 : 1;
  }

  /** Measures the peak at the hint's centre, or else a summit in its window, or else the highest point left, and removes it. */
  takePeak(hint: PeakHint): PeakShape {
    const { x, values, smoothed } = this;
    const sign = hint.sign || this.usualSign;
    const isPlaced = !Number.isNaN(hint.centre);
    const place = isPlaced ? hint.centre : this.freeSummit(hint, sign);
    const [first, last] = [nearestIndex(x, place ?? hint.from), nearestIndex(x, place ?? hint.to)];
    let top = first;
    for (let reach = 0; ; reach = 2 * reach + 1) {
      this.smooth(reach, sign);
      for (let i = first; i <= last; i++) if (smoothed[i] > smoothed[top]) top = i;
      const isClear = smoothed[top] * Math.sqrt(2 * reach + 1) >= CLEAR_OF_NOISE * this.noise;
      if (isClear || 40 * reach >= x.length) break;
    }
    const centre = isPlaced ? hint.centre : x[top];
    const width = Math.abs(hint.width) || this.widthAround(top);
    // At zero height a peak's centre and width would have no slope to follow.
    const height = sign * Math.max(smoothed[top], this.noise);
    for (let i = 0; i < x.length; i++) {
      // A Lorentzian has the longer tails, so what is left is not taken for another peak.
      const u = (x[i] - centre) / width;
      values[i] -= height / (1 + 4 * u * u);
    }
    const shape = { height, centre, width };
    this.taken.push(shape);
    return shape;
  }

  /** Where the most prominent maximum in the window is, of those that belong to no peak so far. */
  private freeSummit({ from, to }: PeakHint, sign: number): number | undefined {
    if (sign !== this.usualSign) return undefined;
    this.summits ??= findSummits(this.whole, sign, PROMINENT * this.noise);
    const isFree = (at: number): boolean =>
      this.taken.every(({ centre, width }) => Math.abs(at - centre) > 0.75 * width);
    return this.summits.map(({ index }) => this.x[index]).find((at) => at >= from && at <= to && isFree(at));
  }

  /** Through the medians of the two ends. */
  private backgroundOf(y: Float64Array): Partial<Record<Feature, number>> {
    const { x } = this;
    const end = Math.max(1, Math.min(25, Math.floor(y.length / 10)));
    return backgroundThrough(
      [x[end >> 1], x[x.length - 1 - (end >> 1)]],
      [median(y.subarray(0, end)), median(y.subarray(-end))],
    );
  }

  /** The running mean over `reach` points either side, turned so that the peak points up. */
  private smooth(reach: number, sign: number): void {
    const { values, smoothed } = this;
    let sum = 0;
    for (let i = -reach; i < values.length; i++) {
      if (i + reach < values.length) sum += values[i + reach];
      if (i - reach > 0) sum -= values[i - reach - 1];
      if (i >= 0) smoothed[i] = (sign * sum) / (2 * reach + 1);
    }
  }

  /** The width at half height. A neighbour may hold one flank up, so neither side counts for more than twice the other. */
  private widthAround(start: number): number {
    const { x, smoothed } = this;
    const last = x.length - 1;
    const step = (x[Math.min(last, start + 1)] - x[Math.max(0, start - 1)]) / 2 || (x[last] - x[0]) / last || 1;
    if (!(smoothed[start] > 0)) return Math.max(2 * step, (x[last] - x[0]) / 50);
    const half = smoothed[start] / 2;
    const flank = (direction: number): number => {
      let i = start;
      while (i + direction >= 0 && i + direction <= last && smoothed[i + direction] > half) i += direction;
      const beyond = i + direction;
      if (beyond < 0 || beyond > last) return Infinity;
      const crossing = x[i] + ((x[beyond] - x[i]) * (smoothed[i] - half)) / (smoothed[i] - smoothed[beyond]);
      return Math.abs(crossing - x[start]);
    };
    const [left, right] = [flank(-1), flank(1)];
    const width = Math.min(left + right, 3 * Math.min(left, right), x[last] - x[0]);
    return Math.max(width, 2 * step);
  }
}
