// A peak's "gain" is the rise in chi-square that leaving it out would bring. The limits below were found by trial on
// the families of bench/starts.ts, unless a comment derives them.
import { triangle } from "../../kernels/kernel.js";
import type { PeakShape } from "../../models/peak-parameters.js";
import { nearestIndex } from "../../shared/numerics/interpolation.js";
import { CLEAR_STRUCTURE } from "../../shared/protocol/fit-results.js";
import { Covariance, ON_BOUND } from "../../solvers/covariance.js";
import { type Fit, hasConverged } from "../../solvers/fit.js";
import type { LaidPeak, PeakLayout } from "./peak-layout.js";

/** A height of three standard errors. */
export const DETECTED_GAIN = 9;
/** Three free parameters gain this from noise 3 times in 1,000. A search over n widths adds 2·ln n. */
export const NOISE_GAIN = 14;
/** A peak that is stronger than this is no noise, however far it was looked for. */
export const SURE_STRENGTH = 60;
/** A bump that is worth a try for a peak that has nothing better to do. Noise leaves one in under 1% of spectra. */
export const FAINT_BUMP = 4.5;
/** A height under 2.5 standard errors is not detected, even if sigma is a little off. */
export const HARMLESS_GAIN = 6.25;
/** Far below the 1e13 at which solvers/covariance.ts finds a direction flat. */
const DETERMINED_INFLATION = 1e6;
/** A peak narrower than this many steps of x covers one point. */
const ONE_POINT = 0.75;

/** How one peak of a fit has fared. */
export interface PeakState extends PeakShape {
  peak: LaidPeak;
  /** Its gain if nothing else could move. */
  strength: number;
  /** Its gain with all else free, from its standard error; 0 if it has none. */
  gain: number;
  /** What noise might gain over the range in which it was free to look. */
  noiseGain: number;
  /** It has shrunk onto one point, away from where it started. */
  isOnOnePoint: boolean;
  /** That, or it has left the window or grown wider than it. */
  isDegenerate: boolean;
  /** It is a line where the recipe expects one. */
  isInPlace: boolean;
  /** The data do not show that it is a line. */
  isLost: boolean;
}

/** Judges the peaks of fits that have ended, from their parameters and JᵀJ alone. */
export class PeakExaminer {
  private readonly covariance: Covariance;
  private readonly shapes: PeakShape[];
  private readonly starts: PeakShape[];

  constructor(
    private readonly layout: PeakLayout,
    freeCount: number,
  ) {
    this.covariance = new Covariance(freeCount);
    this.shapes = layout.peaks.map(() => ({ height: 0, centre: 0, width: 0 }));
    this.starts = this.shapes.map((shape) => ({ ...shape }));
  }

  /** The test that every fit gets: a few comparisons a peak. False means that `examine` would find nothing to do. */
  isDoubtful(fit: Fit, x: Float64Array, variance: number, bump: number): boolean {
    if (!hasConverged(fit)) return true;
    const { peaks } = this.layout;
    const shapes = this.layout.shapesAt(fit.parameters, this.shapes);
    const first = x[0];
    const last = x[x.length - 1];
    const step = (last - first) / (x.length - 1);
    let lastAnywhere = -Infinity;
    for (let i = 0; i < peaks.length; i++) {
      const { height, centre, width } = shapes[i];
      const { isSought, centreAt } = peaks[i];
      // A bare substrate.
      if (height === 0 && bump <= FAINT_BUMP && (!peaks[i].isAnywhere || peaks.length === 1)) continue;
      if (bump > CLEAR_STRUCTURE && (isSought || (centreAt >= 0 && Math.abs(centre - fit.start[centreAt]) > width)))
        return true;
      const strength = strengthOf(peaks[i], height, fit) / variance;
      const isWeak = !(strength > SURE_STRENGTH);
      if (isWeak && !(strength > 0 && bump <= FAINT_BUMP && this.mayRest(peaks[i], height, fit))) return true;
      // So little of the noise may be fitted in any shape.
      if (strength >= HARMLESS_GAIN) {
        if (centre < first || centre > last || width < step) return true;
        // The background may be able to stand in for a broad peak.
        const mayBeLost = isWeak || 3 * width > last - first;
        const widest = isWeak ? last - first : (last - first) / 2;
        if (mayBeLost && !this.hasStayed(peaks[i], shapes[i], fit, x, widest)) return true;
      }
      if (peaks[i].isAnywhere) {
        if (centre < lastAnywhere) return true;
        lastAnywhere = centre;
      }
      for (let k = 0; k < i; k++) if (shapes[k].height !== 0 && overlap(shapes[i], shapes[k])) return true;
    }
    return false;
  }

  /** Whether a weak peak's height has an error, and the peak could not be wanted as another's shoulder. */
  private mayRest({ isSought, height: { min, max } }: LaidPeak, height: number, { inflation }: Fit): boolean {
    return inflation <= DETERMINED_INFLATION && height > min && height < max && !(isSought && this.shapes.length > 1);
  }

  /** With the tests of shape in `isDoubtful`, this is enough for `isInPlace`. The peak must not have grown beyond `widest`. */
  private hasStayed(peak: LaidPeak, { centre, width }: PeakShape, fit: Fit, x: Float64Array, widest: number): boolean {
    if (peak.isSought || width < ONE_POINT * stepNear(x, centre)) return false;
    const starts = this.layout.shapesAt(fit.start, this.starts);
    const start = starts[peak.index];
    if (width > Math.max(widest, 2 * start.width)) return false;
    return Math.abs(centre - start.centre) <= width && this.isNearest(peak, centre, starts);
  }

  /** `origin` holds the recipe's starts and bounds. */
  examine(fit: Fit, origin: Fit, x: Float64Array, variance: number): PeakState[] {
    const { layout, covariance } = this;
    const shapes = layout.shapesAt(fit.parameters);
    const starts = layout.shapesAt(origin.start);
    const [first, last] = [x[0], x[x.length - 1]];
    covariance.prepare(fit);
    return layout.peaks.map((peak) => {
      const { height, centre, width } = shapes[peak.index];
      const start = starts[peak.index];
      const strength = strengthOf(peak, height, fit) / variance;
      const gain = this.gainOf(peak, height, strength, variance);
      const step = stepNear(x, centre);
      // Peaks that could be anywhere may have exchanged names since they started.
      const hasMoved = (peak.isAnywhere ? layout.anywhere : [peak]).every(
        ({ index }) => Math.abs(centre - starts[index].centre) > 2 * step,
      );
      const isUnresolved = gain < DETECTED_GAIN || peak.widthsAt.some((j) => fit.parameters[j] <= fit.lower[j]);
      const isOnOnePoint =
        peak.widthsAt.length > 0 &&
        width < ONE_POINT * step &&
        (strength < SURE_STRENGTH || (hasMoved && isUnresolved));
      const hasLeft = (centre < first || centre > last) && start.centre >= first && start.centre <= last;
      const isDegenerate = isOnOnePoint || hasLeft || width > Math.max(last - first, 2 * start.width);
      const searched = peak.isSought
        ? Math.min(last, peak.centre.max) - Math.max(first, peak.centre.min)
        : 2 * Math.abs(centre - start.centre);
      const isInPlace =
        !isDegenerate &&
        !peak.isAnywhere &&
        searched <= 2 * width &&
        (peak.isSought || this.isNearest(peak, centre, starts));
      const noiseGain = NOISE_GAIN + 2 * Math.log1p(Math.max(0, searched) / Math.max(width, step));
      const mayBeNoise = gain < noiseGain && !(isInPlace && hasConverged(fit));
      const isLost = isDegenerate || gain < DETECTED_GAIN || mayBeNoise;
      return { peak, height, centre, width, strength, gain, noiseGain, isOnOnePoint, isDegenerate, isInPlace, isLost };
    });
  }

  /** Whether the recipe starts no other peak nearer to `centre`. */
  isNearest(peak: LaidPeak, centre: number, starts: readonly PeakShape[]): boolean {
    const own = Math.abs(centre - starts[peak.index].centre);
    return this.layout.peaks.every(({ index, isSought }) => isSought || Math.abs(centre - starts[index].centre) >= own);
  }

  private gainOf({ heightAt }: LaidPeak, height: number, strength: number, variance: number): number {
    if (heightAt < 0) return strength;
    const spread = this.covariance.variance(Int32Array.of(heightAt), Float64Array.of(1), 0);
    return spread === ON_BOUND ? strength : spread > 0 ? (height * height) / (spread * variance) : 0;
  }
}

/** Whether they meet above half height. */
function overlap(a: PeakShape, b: PeakShape): boolean {
  return 2 * Math.abs(a.centre - b.centre) < a.width + b.width;
}

/** Whether one is centred within the other. */
export function areCrowded(a: PeakShape, b: PeakShape): boolean {
  return 2 * Math.abs(a.centre - b.centre) < Math.max(a.width, b.width);
}

/** In units of the cost. A height that is not free cannot be doubted. */
function strengthOf({ heightAt }: LaidPeak, height: number, { normal }: Fit): number {
  return heightAt < 0 ? Infinity : height * height * normal[triangle(heightAt) + heightAt];
}

/** The finer of the two steps, since one may be a gap. */
function stepNear(x: Float64Array, position: number): number {
  const i = Math.max(1, Math.min(x.length - 2, nearestIndex(x, position)));
  return Math.min(x[i] - x[i - 1], x[i + 1] - x[i]) || (x[x.length - 1] - x[0]) / (x.length - 1);
}
