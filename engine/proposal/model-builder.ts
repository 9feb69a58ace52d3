import { type Candidate, lineAt, nextCandidate } from "./candidates.js";
import { type Evidence, isClear, ripplesAmong, sinksBackground } from "./line-tests.js";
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
    const { x } = this.target;
    const line = lineAt(candidate, x);
    const lines = [...before.lines, line];
    let grown = this.fitter.refit({ ...before, lines }, this.groupOf(line, lines), this.noise.variance);
    const added = grown.lines[lines.length - 1];
    if (!isClear(added, grown, this)) return undefined;
    // The new line may have taken a neighbour's place.
    const displaced = grown.lines.find((each) => !lines.includes(each) && !isClear(each, grown, this));
    if (displaced) grown = this.without(displaced, grown);
    if (!grown.lines.every((each) => lines.includes(each) || isClear(each, grown, this))) return undefined;
    const gain =
      (this.fitter.cost(before, this.noise.variance) - this.fitter.cost(grown, this.noise.variance)) /
      this.noise.excessFor(added) ** 2;
    return gain > Math.max(LEAST_SCORE.kept ** 2, lineParameterCount(added) * Math.log(x.length)) ? grown : undefined;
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
