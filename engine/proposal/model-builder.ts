import { type Candidate, lineAt, nextCandidate } from "./candidates.js";
import { type Evidence, isBroad, isClear, isMuchNarrower, ripplesAmong, sinksBackground } from "./line-tests.js";
import { ResidualNoise, type Target } from "./residual-noise.js";
import { type Background, type Line, lineParameterCount, type Sketch, separation } from "./sketch.js";
import { SketchFitter, type SketchKernels } from "./sketch-fitter.js";

// The numbers below were found by trial on real Raman, infrared, luminescence and diffraction files.

/** Beyond this, compiling and fitting the model takes longer than a first look is worth. */
export const MOST_LINES = 40;
/** So many lines are fitted at once. */
export const MOST_TOGETHER = 4;
/** In standard deviations: a line that is kept, and a bump that stands in for a line. */
const LEAST_SCORE = { kept: 6, doubtful: 8 };
/** Limits on the work: trials in all, and failed trials in a row. */
const MOST = { trials: 120, failures: 20 };
/** As a fraction of the highest line. */
const MAJOR_HEIGHT = 0.5;
/** The background is this flexible while lines are looked for, so that none is spent on it. */
const SEARCH_DEGREE = 4;

export function blankBackground({ x, y, noiseFloor }: Target, degree: number, hasTail = false): Background {
  const tail = { height: y[0] - y[y.length >> 2] || noiseFloor, decay: (x[x.length - 1] - x[0]) / 10 };
  return { coefficients: new Array(degree + 1).fill(0), tail: hasTail ? tail : undefined };
}

/** Builds a model of one spectrum: it adds the line that the residual asks for, until the residual is noise. */
export class ModelBuilder implements Evidence {
  sketch: Sketch;
  noise: ResidualNoise;
  readonly fitter: SketchFitter;

  constructor(
    kernels: SketchKernels,
    readonly target: Target,
    lines: Line[] = [],
  ) {
    const { x, y } = target;
    this.fitter = new SketchFitter(kernels, x, y);
    this.sketch = { lines, background: blankBackground(target, Math.min(SEARCH_DEGREE, Math.floor(x.length / 25))) };
    this.noise = this.noiseUnder(this.sketch);
    this.adopt(this.fitter.refit(this.sketch, [], this.noise.variance));
  }

  /** Adds lines while the residual asks for them. */
  grow(mostTrials = MOST.trials): void {
    const tried: Candidate[] = [];
    for (let failures = 0; failures < MOST.failures && tried.length < mostTrials; ) {
      const candidate = this.sketch.lines.length < MOST_LINES ? nextCandidate(this.sketch, this, tried) : undefined;
      if (!candidate) return;
      tried.push(candidate);
      const grown = this.withLine(candidate);
      failures = grown ? 0 : failures + 1;
      if (grown) this.adopt(grown);
    }
  }

  /** For a curve with no clear line, such as a scattering curve: a line at its most significant bump, if that is no noise. */
  doubtfulLine(): Line | undefined {
    const candidate = nextCandidate(this.sketch, this, [], LEAST_SCORE.doubtful);
    return candidate && lineAt(candidate, this.target.x);
  }

  /** Fits every line again with its neighbours, and drops those that are no longer clear or needed. */
  settle(): void {
    const done = new Set<Line>();
    for (let i = 0; i < this.sketch.lines.length; i++) {
      if (done.has(this.sketch.lines[i])) continue;
      const before = this.sketch.lines;
      this.sketch = this.refitted(this.sketch, this.groupOf(before[i], before));
      for (const line of this.sketch.lines) if (!before.includes(line)) done.add(line);
    }
    this.adopt(this.sketch);
    this.dropWhile((line) => !isClear(line, this.sketch, this));
  }

  /** Drops the weakest line that is spare, and fits its neighbours again, until none is. */
  dropWhile(isSpare: (line: Line) => boolean): void {
    const next = (): Line | undefined => this.sketch.lines.toSorted((a, b) => a.height - b.height).find(isSpare);
    for (let line = next(); line; line = next()) this.adopt(this.without(line, this.sketch));
  }

  /** For a finished model: before that, the lines that are still missing would count as ripples. Returns those dropped. */
  dropRipples(): Line[] {
    const ripples = ripplesAmong(this.sketch, this);
    const lines = this.sketch.lines.filter((line) => !ripples.includes(line));
    if (ripples.length > 0) this.adopt(this.fitter.refit({ ...this.sketch, lines }, [], this.noise.variance));
    return ripples;
  }

  /** Takes this sketch, and measures the noise again on what it leaves. */
  adopt(sketch: Sketch): void {
    this.sketch = sketch;
    this.noise = this.noiseUnder(sketch, this.noise);
  }

  /** The sketch with a line there, if that line is clear and lowers the BIC. */
  withLine(candidate: Candidate, before = this.sketch): Sketch | undefined {
    const { fitter, noise, target } = this;
    const line = lineAt(candidate, target.x);
    const lines = [...before.lines, line];
    const fitted = (free: Line[]): Sketch => fitter.refit({ ...before, lines }, free, noise.variance);
    const unclearIn = (sketch: Sketch): Line | undefined =>
      sketch.lines.find((each) => !lines.includes(each) && !isClear(each, sketch, this));
    const together = fitted(this.groupOf(line, lines));
    const added = together.lines[lines.length - 1];
    if (!isClear(added, together, this)) return undefined;
    const least = Math.max(LEAST_SCORE.kept ** 2, lineParameterCount(added) * Math.log(target.x.length));
    const isBetter = (sketch: Sketch): boolean =>
      !unclearIn(sketch) &&
      fitter.cost(before, noise.variance) - fitter.cost(sketch, noise.variance) > least * noise.excessFor(added) ** 2;
    // The new line may have taken a neighbour's place.
    const displaced = unclearIn(together);
    const grown = displaced ? this.without(displaced, together) : together;
    if (isBetter(grown)) return grown;
    // But it cannot do the work of a broad band, which has only moved once it was let go.
    const isOnBand = displaced && isBroad(displaced, target.x) && isMuchNarrower(added, displaced);
    const alone = isOnBand ? fitted([line]) : undefined;
    return alone && isBetter(alone) ? alone : undefined;
  }

  private without(line: Line, sketch: Sketch): Sketch {
    const neighbours = this.groupOf(line, sketch.lines).filter((other) => other !== line);
    return this.refitted({ ...sketch, lines: sketch.lines.filter((other) => other !== line) }, neighbours);
  }

  /** A band and a flexible background can trade places. Where that would cost a major line, the lines stay as they are. */
  private refitted(sketch: Sketch, free: readonly Line[]): Sketch {
    const { fitter, noise } = this;
    const fitted = fitter.refit(sketch, free, noise.variance);
    const major = MAJOR_HEIGHT * Math.max(...sketch.lines.map(({ height }) => height));
    const isLost = (line: Line, i: number): boolean =>
      line.height > major && free.includes(line) && sinksBackground(fitted.lines[i], fitted, this);
    return sketch.lines.some(isLost) ? sketch : fitted;
  }

  /** A line and those that overlap it most. */
  private groupOf(line: Line, lines: readonly Line[]): Line[] {
    // Of two Lorentzians, the integral of their product over the root of those of their squares.
    const overlap = (other: Line): number =>
      (2 * Math.sqrt(line.width * other.width)) / (line.width + other.width) / (1 + separation(line, other) ** 2);
    return lines
      .filter((other) => separation(line, other) < 4)
      .sort((a, b) => overlap(b) - overlap(a))
      .slice(0, MOST_TOGETHER);
  }

  private noiseUnder({ lines, background }: Sketch, earlier?: ResidualNoise): ResidualNoise {
    const { target, fitter } = this;
    return new ResidualNoise(target, fitter.less([...lines, background]), fitter.curve(background), earlier);
  }
}
