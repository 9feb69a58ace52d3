import { nearestIndex } from "../../shared/numerics/interpolation.js";
import { quantiles } from "../../shared/numerics/quantiles.js";
import { Bumps, localVariance, reachesFor } from "./bumps.js";
import {
  type Background,
  type Line,
  lineParameterCount,
  parameterCount,
  SHAPES,
  type Shape,
  type Sketch,
  separation,
  stepAt,
} from "./sketch.js";
import { HIGHEST_DEGREE, SketchFitter, type SketchKernels } from "./sketch-fitter.js";

// The numbers below were found by trial on real Raman, infrared, luminescence and diffraction files.

/** Beyond this, compiling and fitting the model takes longer than a first look is worth. */
export const MOST_LINES = 40;
/** No shape matches a real line better than about this fraction of its height, so that much counts as noise. */
const SHAPE_ERROR = 0.02;
/** In standard deviations: a bump in the residual that is tried, a line that is kept, its summit in the data, and a bump that stands in for a line. */
const LEAST_SCORE = { tried: 4, kept: 6, summit: 2.5, doubtful: 8 };
/** A line's least height, as a fraction of the highest line and of the other lines under it. */
const LEAST_HEIGHT = { ofHighest: 0.008, ofOthers: 0.06 };
/** Lines of like width that are closer than this, in widths, are one line with another shape. */
const LEAST_SEPARATION = 0.65;
/** Lines whose widths differ by more than this factor are told apart by their widths. */
const UNLIKE_WIDTHS = 3;
/** As fractions of a line's: the least width of a patch on its tip, and the greatest height of a patch under its wings. */
const TIP_WIDTH = 0.2;
const PEDESTAL_HEIGHT = 0.15;
/** A hump this many times wider than the highest line (twice, if it is broad), and lower than this fraction of it, is background. */
const HUMP = { width: 12, height: 0.12 };
/** Noise is taken to be correlated over this reach at most. Wider ripples count up to this many times as much. */
export const CORRELATION = { reach: 3, ripple: 3 };
/** Limits on the work: lines fitted at once, trials in all, and failed trials in a row. */
const MOST = { together: 4, trials: 120, failures: 20 };
/** The background is this flexible while lines are looked for, so that none is spent on it. */
const SEARCH_DEGREE = 4;
/** A polynomial can mimic a line unless the range holds this many of the line's widths for each degree. */
const WIDTHS_PER_DEGREE = 1.5;
/** Under a line wider than this fraction of the range, the background may sink below the data by this fraction of its height. */
const BROAD = { width: 1 / 15, sinking: 0.3 };
/** A simpler background will do if it differs by less than these fractions of the highest and of the lowest line. */
const NEGLIGIBLE = { ofHighest: 0.01, ofLowest: 0.15 };
/** An asymmetric shape must be this skewed, and leave at most this fraction of a symmetric one's misfit. */
const ASYMMETRY = { skew: 0.1, misfit: 0.3 };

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

interface Candidate {
  index: number;
  reach: number;
  height: number;
}

/** Whether a line is better taken as part of a higher one's shape: its flank, its tip or its pedestal. */
function isPartOf(line: Line, higher: Line): boolean {
  const [ratio, distance] = [line.width / higher.width, Math.abs(line.centre - higher.centre)];
  if (ratio > HUMP.width || ratio < TIP_WIDTH) return false;
  if (ratio < 1 / UNLIKE_WIDTHS) return distance < LEAST_SEPARATION * line.width;
  if (ratio < UNLIKE_WIDTHS) return separation(line, higher) < LEAST_SEPARATION;
  return distance < LEAST_SEPARATION * (line.height < PEDESTAL_HEIGHT * higher.height ? line : higher).width;
}

/** Builds a model of one spectrum: it adds the line that the residual asks for, until the residual is noise. */
export class ModelBuilder {
  sketch: Sketch;
  private readonly fitter: SketchFitter;
  private readonly reaches: number[];
  private noise: Float64Array;
  /** Of the noise and the shapes' error together. */
  private variance: Float64Array;
  /** For each reach, how many times more a bump scatters than it would in white noise. */
  private excess: number[] = [];

  constructor(
    kernels: SketchKernels,
    private readonly target: Target,
    lines: Line[] = [],
  ) {
    const { x, y, noiseFloor } = target;
    this.fitter = new SketchFitter(kernels, x, y);
    this.reaches = reachesFor(x.length);
    this.noise = this.variance = localVariance(y, noiseFloor);
    this.sketch = { lines, background: this.blankBackground(Math.min(SEARCH_DEGREE, Math.floor(x.length / 25))) };
    this.reweigh();
    this.adopt(this.fitter.refit(this.sketch, [], this.variance));
  }

  /** Adds lines while the residual asks for them. */
  grow(mostTrials = MOST.trials): void {
    const tried: Candidate[] = [];
    for (let failures = 0; failures < MOST.failures && tried.length < mostTrials; ) {
      const candidate = this.sketch.lines.length < MOST_LINES ? this.nextCandidate(tried) : undefined;
      if (!candidate) return;
      tried.push(candidate);
      const grown = this.withLine(candidate);
      failures = grown ? 0 : failures + 1;
      if (grown) this.adopt(grown);
    }
  }

  /** For a curve with no clear line, such as a scattering curve: a line at its most significant bump, if that is no noise. */
  doubtfulLine(): Line | undefined {
    const candidate = this.nextCandidate([], LEAST_SCORE.doubtful);
    return candidate && this.lineAt(candidate);
  }

  /** Fits every line again with its neighbours, and drops those that are no longer clear or needed. */
  settle(): void {
    const done = new Set<Line>();
    for (let i = 0; i < this.sketch.lines.length; i++) {
      if (done.has(this.sketch.lines[i])) continue;
      const before = this.sketch.lines;
      this.sketch = this.fitter.refit(this.sketch, this.groupOf(before[i], before), this.variance);
      for (const line of this.sketch.lines) if (!before.includes(line)) done.add(line);
    }
    this.reweigh();
    for (let left = this.sketch.lines.length; left > 0; left--) {
      const weakestFirst = this.sketch.lines.toSorted((a, b) => a.height - b.height);
      const spare = weakestFirst.find((line) => !this.isClear(line, this.sketch));
      if (!spare) return;
      this.adopt(this.without(spare, this.sketch));
    }
  }

  /** Takes the background of least BIC. A simple one may add a broad band that a flexible one had swallowed. */
  chooseBackground(): void {
    const { sketch: start, variance } = this;
    const widest = start.lines.toSorted((a, b) => b.width - a.width).slice(0, MOST.together - 1);
    const { x } = this.target;
    const mimics = Math.max(2, (x[x.length - 1] - x[0]) / (WIDTHS_PER_DEGREE * (widest[0]?.width ?? 0)));
    const degrees = [0, 1, 2, 3, 4, 6, HIGHEST_DEGREE].filter((degree) => degree <= Math.min(mimics, x.length / 10));
    const backgrounds = [
      ...degrees.map((degree) => this.blankBackground(degree)),
      ...[0, 1, 4].filter((degree) => degrees.includes(degree)).map((degree) => this.blankBackground(degree, true)),
    ];
    const options = backgrounds.flatMap((background) => {
      const alone = this.fitter.refit({ ...start, background }, [], variance);
      this.sketch = this.fitter.refit(alone, widest, variance);
      const isSound = this.sketch.lines.every((line) => start.lines.includes(line) || this.isClear(line, this.sketch));
      const fitted = isSound ? [this.sketch] : [alone];
      const mayAdd = background.coefficients.length <= 2 && start.lines.length < MOST.together;
      const candidate = mayAdd ? this.nextCandidate([]) : undefined;
      const grown = candidate && this.withLine(candidate);
      return grown ? [...fitted, grown] : fitted;
    });
    const best = this.leastBic(options, 0, x.length, this.excess[this.excess.length - 1]);
    const heights = best.lines.map(({ height }) => height);
    const negligible = Math.min(
      NEGLIGIBLE.ofHighest * Math.max(...heights),
      NEGLIGIBLE.ofLowest * Math.min(...heights),
    );
    const ground = this.fitter.curve(best.background);
    const isAlike = ({ lines, background }: Sketch): boolean =>
      lines.length === best.lines.length &&
      this.fitter.curve(background).reduce((sum, value, i) => sum + (value - ground[i]) ** 2, 0) <
        x.length * negligible ** 2;
    this.adopt(options.filter(isAlike).reduce((a, b) => (parameterCount(b) < parameterCount(a) ? b : a), best));
  }

  /** Gives each line the shape of least BIC. Its top then counts in full, as it will in a run. */
  chooseShapes(): void {
    this.variance = this.noise;
    const { x } = this.target;
    const holdsBackground = this.sketch.lines.length > MOST.together;
    this.sketch.lines.forEach((_, i) => {
      const { sketch } = this;
      const line = sketch.lines[i];
      const [from, to] = [-3, 3].map((widths) => nearestIndex(x, line.centre + widths * line.width));
      const as = (shape: Shape): Sketch => {
        const reshaped = { ...line, shape, ...SHAPES[shape] };
        const lines = sketch.lines.with(i, reshaped);
        return this.fitter.refit({ ...sketch, lines }, [reshaped], this.noise, holdsBackground);
      };
      const options = [as("gaussian"), as("lorentzian"), as("pseudovoigt")];
      const { gaussianShare } = options[2].lines[i];
      const skewed = as(gaussianShare > 0.5 ? "gaussian_asym" : "lorentzian_asym");
      const isSkewed =
        Math.abs(skewed.lines[i].skew) > ASYMMETRY.skew &&
        this.cost(skewed, from, to + 1) < ASYMMETRY.misfit * this.cost(options[2], from, to + 1);
      this.sketch = this.leastBic(isSkewed ? [...options, skewed] : options, from, to + 1, this.excessFor(line));
    });
    this.reweigh();
    // With its new shape a line may turn out to be another's patch.
    const patch = (): Line | undefined =>
      this.sketch.lines.find((line, _, all) =>
        all.some(
          (other) =>
            other.height > line.height && line.height < PEDESTAL_HEIGHT * other.height && isPartOf(line, other),
        ),
      );
    for (let line = patch(); line; line = patch()) this.adopt(this.without(line, this.sketch));
  }

  private blankBackground(degree: number, hasTail = false): Background {
    const { x, y } = this.target;
    const tail = { height: y[0] - y[y.length >> 2] || this.target.noiseFloor, decay: (x[x.length - 1] - x[0]) / 10 };
    return { coefficients: new Array(degree + 1).fill(0), tail: hasTail ? tail : undefined };
  }

  private adopt(sketch: Sketch): void {
    this.sketch = sketch;
    this.reweigh();
  }

  private residual({ lines, background }: Sketch): Float64Array {
    return this.fitter.less([...lines, background]);
  }

  private cost(sketch: Sketch, from = 0, to = this.variance.length): number {
    const residual = this.residual(sketch);
    let sum = 0;
    for (let i = from; i < to; i++) sum += residual[i] ** 2 / this.variance[i];
    return sum;
  }

  /** BIC = χ² + k·ln n. χ² is scaled by the noise, or by the misfit between `from` and `to` that even the best leaves. */
  private leastBic(options: Sketch[], from: number, to: number, excess: number): Sketch {
    const misfit = Math.min(...options.map((option) => this.cost(option, from, to))) / (to - from);
    const unit = Math.max(excess ** 2, misfit);
    const scores = options.map((option) => this.cost(option) / unit + parameterCount(option) * Math.log(to - from));
    return options[scores.indexOf(Math.min(...scores))] ?? options[0];
  }

  /** Measures the noise again, on what the model leaves. */
  private reweigh(): void {
    const { y, noiseFloor } = this.target;
    const residual = this.residual(this.sketch);
    const ground = this.fitter.curve(this.sketch.background);
    this.noise = localVariance(residual, noiseFloor);
    // Scores are divided by the excess, which belongs to the noise alone.
    const shapeError = SHAPE_ERROR / (this.excessAt(CORRELATION.reach) ?? 1);
    this.variance = this.noise.map((noise, i) => noise + (shapeError * (y[i] - residual[i] - ground[i])) ** 2);
    const bumps = new Bumps(residual, this.variance);
    let [level, ceiling] = [1, this.target.mostExcess];
    this.excess = this.reaches.map((reach) => {
      // The spectrum holds too few wider bumps to tell their scatter from a band.
      if (reach <= y.length / 60) level = Math.min(ceiling, Math.max(level, bumps.scatter(reach)));
      if (reach === CORRELATION.reach) ceiling = Math.min(ceiling, CORRELATION.ripple * level);
      return level;
    });
  }

  private widthInPoints({ centre, width }: Line): number {
    return width / stepAt(this.target.x, nearestIndex(this.target.x, centre));
  }

  private excessAt(reach: number): number {
    return this.excess[this.reaches.findLastIndex((each) => each <= reach)];
  }

  private excessFor(line: Line): number {
    return this.excessAt(this.widthInPoints(line) / 2);
  }

  /** The most significant bump of the residual that the data has too, and that has not been tried. */
  private nextCandidate(tried: readonly Candidate[], leastScore = LEAST_SCORE.tried): Candidate | undefined {
    const { y } = this.target;
    const [residual, data] = [this.residual(this.sketch), y].map((values) => new Bumps(values, this.variance));
    const lowest = (LEAST_HEIGHT.ofHighest / 2) * Math.max(0, ...this.sketch.lines.map(({ height }) => height));
    let best: Candidate | undefined;
    let bestScore = leastScore;
    this.reaches.forEach((reach, k) => {
      const alike = tried.filter((other) => Math.abs(Math.log((reach + 0.5) / (other.reach + 0.5))) < 0.9);
      for (let index = 0; index < y.length; index += 1 + (reach >> 2)) {
        const height = residual.height(index, reach);
        if (height <= lowest) continue;
        const score = residual.score(index, reach) / this.excess[k];
        if (score <= bestScore || data.height(index, reach) <= 0) continue;
        if (alike.some((other) => Math.abs(other.index - index) <= Math.max(1, reach, other.reach))) continue;
        [best, bestScore] = [{ index, reach, height }, score];
      }
    });
    return best;
  }

  private lineAt({ index, reach, height }: Candidate): Line {
    const { x } = this.target;
    // About the line that gives such a bump.
    const width = Math.max(1.5, 1.6 * reach + 0.8) * stepAt(x, index);
    return { shape: "pseudovoigt", height: 1.4 * height, centre: x[index], width, gaussianShare: 0.5, skew: 0 };
  }

  /** The sketch with a line there, if that line is clear and lowers the BIC. */
  private withLine(candidate: Candidate): Sketch | undefined {
    const { x } = this.target;
    const { sketch: before } = this;
    const line = this.lineAt(candidate);
    const lines = [...before.lines, line];
    let grown = this.fitter.refit({ ...before, lines }, this.groupOf(line, lines), this.variance);
    const added = grown.lines[lines.length - 1];
    if (!this.isClear(added, grown)) return undefined;
    // The new line may have taken a neighbour's place.
    const displaced = grown.lines.find((each) => !lines.includes(each) && !this.isClear(each, grown));
    if (displaced) grown = this.without(displaced, grown);
    if (!grown.lines.every((each) => lines.includes(each) || this.isClear(each, grown))) return undefined;
    const gain = (this.cost(before) - this.cost(grown)) / this.excessFor(added) ** 2;
    return gain > Math.max(LEAST_SCORE.kept ** 2, lineParameterCount(added) * Math.log(x.length)) ? grown : undefined;
  }

  private without(line: Line, sketch: Sketch): Sketch {
    const neighbours = this.groupOf(line, sketch.lines).filter((other) => other !== line);
    return this.fitter.refit(
      { ...sketch, lines: sketch.lines.filter((other) => other !== line) },
      neighbours,
      this.variance,
    );
  }

  /** A line and those that overlap it most. */
  private groupOf(line: Line, lines: readonly Line[]): Line[] {
    // Of two Lorentzians, the integral of their product over the root of those of their squares.
    const overlap = (other: Line): number =>
      (2 * Math.sqrt(line.width * other.width)) / (line.width + other.width) / (1 + separation(line, other) ** 2);
    return lines
      .filter((other) => separation(line, other) < 4)
      .sort((a, b) => overlap(b) - overlap(a))
      .slice(0, MOST.together);
  }

  /** Whether the data shows this line. One that only patches another's shape, or the background, lowers χ² as well. */
  private isClear(line: Line, { lines, background }: Sketch): boolean {
    const { x, y, narrowest } = this.target;
    const { height, centre, width } = line;
    const [index, points] = [nearestIndex(x, centre), this.widthInPoints(line)];
    const highest = lines.reduce((a, b) => (b.height > a.height ? b : a));
    const others = lines.filter((other) => other !== line);
    const isNarrow = (other: Line): boolean => other.width * UNLIKE_WIDTHS < width;
    const under = others.reduce((sum, other) => sum + (isNarrow(other) ? 0 : this.fitter.curve(other)[index]), 0);
    if (points < narrowest || Math.min(centre - x[0], x[x.length - 1] - centre) < width / 2) return false;
    if (height <= Math.max(LEAST_HEIGHT.ofHighest * highest.height, LEAST_HEIGHT.ofOthers * under)) return false;
    const isBroad = width > BROAD.width * (x[x.length - 1] - x[0]);
    const isHump = width > (isBroad ? 2 : HUMP.width) * highest.width && height < HUMP.height * highest.height;
    if (isHump) return false;
    if (others.some((other) => other.height > height && isPartOf(line, other))) return false;
    if (isBroad) {
      const near = y.subarray(Math.max(0, index - 2 * points), index + 2 * points + 1);
      const sinking = quantiles(near.slice(), [0.02])[0] - this.fitter.curve(background)[index];
      if (sinking > BROAD.sinking * height) return false;
    }

    // The data, less the narrow lines on top, must curve downwards here: a summit or a shoulder.
    const bumps = new Bumps(this.fitter.less(others.filter(isNarrow)), this.noise);
    const slack = Math.round(points / 5);
    return [0.2, 0.4, 0.7].some((fraction) => {
      const reach = Math.round(Math.max(0, fraction * points - 0.5));
      const score = Math.max(...[-slack, 0, slack].map((shift) => bumps.score(index + shift, reach)));
      return score > LEAST_SCORE.summit * this.excessAt(reach);
    });
  }
}
