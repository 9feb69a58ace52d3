import { Bumps, localVariance, reachesFor } from "./bumps.js";
import { type Line, widthInPoints } from "./sketch.js";

// The numbers below were found by trial on real Raman, infrared, luminescence and diffraction files.

/** No shape matches a real line better than about this fraction of its height, so that much counts as noise. */
const SHAPE_ERROR = 0.02;
/** Noise is taken to be correlated over this reach at most. Wider ripples count up to this many times as much. */
export const CORRELATION = { reach: 3, ripple: 3 };

export interface Target {
  /** Ascends strictly. */
  x: Float64Array;
  y: Float64Array;
  /** The least standard deviation that the noise is taken to have. */
  noiseFloor: number;
  /** The least width of a line, in points. */
  narrowest: number;
  /** The most that a bump of noise can scatter, in units of white noise at the floor. Anything more is lines. */
  mostExcess: number;
}

/** The noise of a spectrum, as measured on what a model leaves of it. */
export class ResidualNoise {
  readonly reaches: number[];
  /** The variance of the noise at each point. */
  readonly own: Float64Array;
  /** Of the noise and the shapes' error together. */
  readonly variance: Float64Array;
  /** For each reach, how many times more a bump scatters than it would in white noise. */
  private readonly excess: number[];

  /** `ground` is the model's background. */
  constructor(
    private readonly target: Target,
    residual: Float64Array,
    ground: Float64Array,
    earlier?: ResidualNoise,
  ) {
    const { y, noiseFloor, mostExcess } = target;
    this.reaches = reachesFor(y.length);
    this.own = localVariance(residual, noiseFloor);
    // Scores are divided by the excess, which belongs to the noise alone.
    const shapeError = SHAPE_ERROR / (earlier?.excessAt(CORRELATION.reach) ?? 1);
    this.variance = this.own.map((own, i) => own + (shapeError * (y[i] - residual[i] - ground[i])) ** 2);
    const bumps = new Bumps(residual, this.variance);
    let [level, ceiling] = [1, mostExcess];
    this.excess = this.reaches.map((reach) => {
      // The spectrum holds too few wider bumps to tell their scatter from a band.
      if (reach <= y.length / 60) level = Math.min(ceiling, Math.max(level, bumps.scatter(reach)));
      if (reach === CORRELATION.reach) ceiling = Math.min(ceiling, CORRELATION.ripple * level);
      return level;
    });
  }

  excessAt(reach: number): number {
    return this.excess[this.reaches.findLastIndex((each) => each <= reach)];
  }

  excessFor(line: Line): number {
    return this.excessAt(widthInPoints(line, this.target.x) / 2);
  }
}
