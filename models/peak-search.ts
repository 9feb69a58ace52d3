import type { NativeScans } from "../kernels/cpu/scans/native-scans.js";
import { nearestIndex } from "../shared/numerics/interpolation.js";
import type { PeakShape } from "./peak-parameters.js";
import { SmallSample } from "./small-sample.js";
import { findSummits, type SummitScratch, summitScratch } from "./summits.js";

/** What is known of a peak beforehand. NaN, or a `sign` of 0, means nothing. */
interface PeakHint {
  centre: number;
  width: number;
  from: number;
  to: number;
  sign: number;
}

/** A maximum, or with a `sign` of −1 a minimum, that might be a line. */
interface Line {
  at: number;
  sign: number;
  strength: number;
}

/** A peak is smoothed until it stands this many times above the noise, so that its half height can be found. */
const CLEAR_OF_NOISE = 12;
/** Noise alone makes no summit this many times its size. */
const PROMINENT = 8;
/** An error in the background looks like a broad dip between peaks, so a dip must be this many times stronger to come first. */
const DIP_HANDICAP = 3;
/** As a fraction of the span of x. */
const WIDEST_DIP = 0.2;
const NOISE_SAMPLE = 63;

/** A spectrum less its background and the peaks found so far. One serves all spectra of `count` points. `x` ascends. */
export class Residue {
  /** To be written before `load`. */
  readonly background: Float64Array;
  private x: Float64Array;
  private readonly values: Float64Array;
  private readonly whole: Float64Array;
  private readonly smoothed: Float64Array;
  private readonly scratch: SummitScratch;
  private readonly sizes = new SmallSample(NOISE_SAMPLE);
  private readonly taken: PeakShape[] = [];
  /** How many of `taken` have been subtracted from `values`. A clear peak is measured on few points, so most need never be. */
  private removed = 0;
  private lines?: Line[];
  private native?: NativeScans;
  private noise = 0;
  private highest = 0;
  private lowest = 0;
  private usualSign = 1;

  constructor(readonly count: number) {
    [this.x, this.background, this.values, this.whole, this.smoothed] = Array.from(
      { length: 5 },
      () => new Float64Array(count),
    );
    this.scratch = summitScratch(count);
  }

  /** From a sample of the second differences, whose median size is 0.6745·√6 standard deviations of Gaussian noise. */
  roughNoise(y: Float64Array): number {
    const count = Math.min(NOISE_SAMPLE, y.length - 2);
    if (count < 1) return 0;
    for (let k = 0; k < count; k++) {
      const i = Math.floor((k * (y.length - 2)) / count);
      this.sizes.add(Math.abs(y[i] - 2 * y[i + 1] + y[i + 2]));
    }
    return this.sizes.takeMedian() / (0.6745 * Math.sqrt(6));
  }

  load(x: Float64Array, y: Float64Array, noise: number, native?: NativeScans): void {
    const { whole, background } = this;
    const extremes = native ? native.aboveBackground(y, background, whole) : this.aboveBackground(y);
    this.x = x;
    this.native = native;
    this.noise = noise;
    this.highest = extremes[0];
    this.lowest = extremes[1];
    this.usualSign = -this.lowest > DIP_HANDICAP * this.highest ? -1 : 1;
    this.values.set(whole);
    this.taken.length = this.removed = 0;
    this.lines = undefined;
  }

  /** Writes `whole`, and returns the highest and the lowest of it and zero. */
  private aboveBackground(y: Float64Array): [number, number] {
    const { count, whole, background } = this;
    let highest = 0;
    let lowest = 0;
    let before = y[Math.min(1, count - 1)];
    let own = y[0];
    for (let i = 0; i < count; i++) {
      const after = i + 1 < count ? y[i + 1] : before;
      const level = background[i];
      const value = withoutSpike(before - level, own - level, after - level);
      whole[i] = value;
      if (value > highest) highest = value;
      if (value < lowest) lowest = value;
      before = own;
      own = after;
    }
    return [highest, lowest];
  }

  /** How far the spectrum is from its background there. */
  sizeAt(position: number): number {
    return Math.abs(this.whole[nearestIndex(this.x, position)]);
  }

  /** Measures the peak at the hint's centre, or else a line in its window, or else the highest point left. */
  takePeak(hint: PeakHint): PeakShape {
    const { x } = this;
    const isPlaced = !Number.isNaN(hint.centre);
    const line = isPlaced ? undefined : this.freeLine(hint);
    const sign = hint.sign || (isPlaced ? this.signAt(hint.centre) : line?.sign) || this.usualSign;
    const place = isPlaced ? hint.centre : line?.at;
    const first = nearestIndex(x, place ?? hint.from);
    const last = nearestIndex(x, place ?? hint.to);
    let top = first;
    let profile = this.values;
    for (let reach = 0; ; reach = 2 * reach + 1) {
      if (reach > 0 || last > first) while (this.removed < this.taken.length) this.remove(this.taken[this.removed++]);
      if (reach > 0) profile = this.smooth(reach);
      for (let i = first; i <= last; i++) if (sign * profile[i] > sign * profile[top]) top = i;
      const isClear = sign * this.read(profile, top) * Math.sqrt(2 * reach + 1) >= CLEAR_OF_NOISE * this.noise;
      if (isClear || 40 * reach >= x.length) break;
    }
    const shape = {
      // At zero height a peak's centre and width would have no slope to follow.
      height: sign * Math.max(sign * this.read(profile, top), this.noise),
      centre: isPlaced ? hint.centre : x[top],
      width: Math.abs(hint.width) || this.widthAround(top, profile, sign),
    };
    this.taken.push(shape);
    return shape;
  }

  /** The unusual sign only in a clear and narrow dip, since an error in the background makes a broad one. */
  private signAt(centre: number): number {
    const { x, whole, usualSign } = this;
    const at = nearestIndex(x, centre);
    const depth = -usualSign * (whole[Math.max(0, at - 1)] + whole[at] + whole[Math.min(x.length - 1, at + 1)]);
    if (!(depth > CLEAR_OF_NOISE * this.noise)) return usualSign;
    return this.widthAround(at, whole, -usualSign) < WIDEST_DIP * (x[x.length - 1] - x[0]) ? -usualSign : usualSign;
  }

  private remove(peak: PeakShape): void {
    const { x, values, native } = this;
    if (native) native.subtractLorentzian(x, peak.height, peak.centre, peak.width, values);
    else for (let i = 0; i < x.length; i++) values[i] -= shareOf(peak, x[i]);
  }

  /** One point of a profile; of `values`, less the peaks that are yet to be subtracted. */
  private read(profile: Float64Array, i: number): number {
    const { taken, x } = this;
    let value = profile[i];
    if (profile === this.values) for (let k = this.removed; k < taken.length; k++) value -= shareOf(taken[k], x[i]);
    return value;
  }

  /** The strongest line in the window, of those that belong to no peak so far. */
  private freeLine({ from, to, sign }: PeakHint): Line | undefined {
    this.lines ??= [...this.linesOf(1), ...this.linesOf(-1)].sort((a, b) => b.strength - a.strength);
    const isFree = (line: Line): boolean =>
      this.taken.every(
        ({ height, centre, width }) => height * line.sign < 0 || Math.abs(line.at - centre) > 0.75 * width,
      );
    return this.lines.find((line) => line.at >= from && line.at <= to && line.sign * sign >= 0 && isFree(line));
  }

  private linesOf(sign: number): Line[] {
    const { whole, x } = this;
    const least = PROMINENT * this.noise;
    const isUsual = sign === this.usualSign;
    if (!isUsual && (sign > 0 ? this.highest : -this.lowest) < least) return [];
    const summits = findSummits(whole, sign, least, this.scratch);
    if (isUsual) return summits.map(({ index, prominence }) => ({ at: x[index], sign, strength: prominence }));
    // The valley between two peaks is prominent too, but does not go below the background.
    return summits
      .filter(({ index }) => sign * whole[index] > least)
      .map(({ index, prominence }) => ({
        at: x[index],
        sign,
        strength: Math.min(prominence, sign * whole[index]) / DIP_HANDICAP,
      }));
  }

  /** The running mean over `reach` points either side. */
  private smooth(reach: number): Float64Array {
    const { values, smoothed } = this;
    const scale = 1 / (2 * reach + 1);
    let sum = 0;
    for (let i = -reach; i < values.length; i++) {
      if (i + reach < values.length) sum += values[i + reach];
      if (i - reach > 0) sum -= values[i - reach - 1];
      if (i >= 0) smoothed[i] = sum * scale;
    }
    return smoothed;
  }

  /** The width at half height. A neighbour may hold one flank up, so neither side counts for more than twice the other. */
  private widthAround(start: number, profile: Float64Array, sign: number): number {
    const { x } = this;
    const last = x.length - 1;
    const step = (x[Math.min(last, start + 1)] - x[Math.max(0, start - 1)]) / 2 || (x[last] - x[0]) / last || 1;
    const top = this.read(profile, start);
    if (!(sign * top > 0)) return Math.max(2 * step, (x[last] - x[0]) / 50);
    const left = this.halfWidth(start, top, -1, profile, sign);
    const right = this.halfWidth(start, top, 1, profile, sign);
    const width = Math.min(left + right, 3 * Math.min(left, right), x[last] - x[0]);
    return Math.max(width, 2 * step);
  }

  /** How far from `start`, where it is `top`, the profile has fallen to half of that. */
  private halfWidth(start: number, top: number, direction: number, profile: Float64Array, sign: number): number {
    const { x } = this;
    const half = top / 2;
    for (let i = start + direction, inner = top; i >= 0 && i < x.length; i += direction) {
      const outer = this.read(profile, i);
      const from = x[i - direction];
      if (!(sign * (outer - half) > 0))
        return Math.abs(from + ((x[i] - from) * (inner - half)) / (inner - outer) - x[start]);
      inner = outer;
    }
    return Infinity;
  }
}

/** A peak's value as a Lorentzian, which has the longer tails, so that what is left is not taken for another peak. */
function shareOf({ height, centre, width }: PeakShape, x: number): number {
  const square = (width * width) / 4;
  return (height * square) / (square + (x - centre) * (x - centre));
}

/** A cosmic ray, one point far beyond both its neighbours, would otherwise be the tallest peak. */
export function withoutSpike(before: number, value: number, after: number): number {
  const size = Math.abs(value);
  // One rare branch. Math.max or && would add one that noise decides, and that is often mispredicted.
  return +(size > 3 * Math.abs(before)) & +(size > 3 * Math.abs(after)) ? (before + after) / 2 : value;
}
