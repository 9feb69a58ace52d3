import { curveOf } from "../../kernels/curve.js";
import { createJsKernel } from "../../kernels/js/js-kernel.js";
import type { Kernel } from "../../kernels/kernel.js";
import { PackedSpectra } from "../../kernels/packed-spectra.js";
import { composeModel } from "../../models/compose.js";
import { pseudovoigt } from "../../models/peaks/pseudovoigt.js";
import { nearestIndex } from "../../shared/numerics/interpolation.js";
import type { Recipe } from "../../shared/recipe/recipe.js";
import { Fit } from "../../solvers/fit.js";
import { LevenbergMarquardt } from "../../solvers/levenberg-marquardt.js";
import { type Background, type Line, SHAPES, type Sketch, stepAt } from "./sketch.js";

const LINE_FORMULA = `fwhm = width * (1 + where(x < x0, -skew, skew))\n${pseudovoigt.formula}`;
const TAIL_FORMULA = "height * exp(-(x + 1) / decay)";
/** Models are only compared, so a rough minimum will do. */
const ROUGH = { tolerance: 3e-3, maxIterations: 15 };
/** A polynomial runs on the kernel of the next of these degrees, with the higher powers held at zero. */
const KERNEL_DEGREES = [2, 8];
export const HIGHEST_DEGREE = 8;
/** Points are averaged in bins: this many to a line's width, or to the distance from it, and this many in all at least. */
const BINS = { perWidth: 6, least: 80 };
const MOST_SKEW = 0.6;

/** A start and its bounds. */
type Setting = [start: number, lower: number, upper: number];

/** Kernels in JavaScript, which need no compiler, for sums of a few lines and a background. Each is made once. */
export class SketchKernels {
  private readonly made = new Map<string, { kernel: Kernel; solver: LevenbergMarquardt }>();

  /** The parameters are those of each line, then the polynomial's, then the tail's. x runs from −1 to 1. */
  get(lines: number, background?: Background): { kernel: Kernel; solver: LevenbergMarquardt } {
    const degree = background && kernelDegree(background);
    const key = `${lines} ${degree} ${Boolean(background?.tail)}`;
    const known = this.made.get(key);
    if (known) return known;
    const model: Record<string, Record<string, string | number>> = {};
    for (let i = 0; i < lines; i++)
      model[`line${i}`] = { formula: LINE_FORMULA, ampli: 1, x0: 0, width: 1, alpha: 0, skew: 0 };
    if (degree !== undefined) model.polynomial = { type: "polynomial", degree, middle: 0, half_span: 1 };
    if (background?.tail) model.tail = { formula: TAIL_FORMULA, height: 1, decay: 1 };
    const kernel = createJsKernel(composeModel(model as Recipe["model"]));
    // A trial that is ill-conditioned has a line too many, and is not worth an expensive finish.
    const entry = { kernel, solver: new LevenbergMarquardt(kernel, ROUGH) };
    this.made.set(key, entry);
    return entry;
  }
}

function kernelDegree({ coefficients }: Background): number {
  return KERNEL_DEGREES.find((degree) => degree >= coefficients.length - 1) ?? HIGHEST_DEGREE;
}

/** Draws sketches on one spectrum, and fits a few of their components at a time. `x` ascends strictly. */
export class SketchFitter {
  private readonly middle: number;
  private readonly halfSpan: number;
  private readonly t: Float64Array;
  private readonly curves = new WeakMap<Line | Background, Float64Array>();

  constructor(
    private readonly kernels: SketchKernels,
    private readonly x: Float64Array,
    private readonly y: Float64Array,
  ) {
    this.middle = (x[0] + x[x.length - 1]) / 2;
    this.halfSpan = x[x.length - 1] - this.middle;
    this.t = x.map((value) => (value - this.middle) / this.halfSpan);
  }

  curve(part: Line | Background): Float64Array {
    const known = this.curves.get(part);
    if (known) return known;
    const [{ kernel }, settings] =
      "centre" in part
        ? [this.kernels.get(1), this.lineSettings(part)]
        : [this.kernels.get(0, part), this.backgroundSettings(part)];
    const curve = curveOf(kernel, [this.t], vectorOf(kernel, settings));
    this.curves.set(part, curve);
    return curve;
  }

  /** The spectrum less these components. */
  less(parts: readonly (Line | Background)[]): Float64Array {
    const rest = this.y.slice();
    for (const part of parts) {
      const curve = this.curve(part);
      for (let i = 0; i < rest.length; i++) rest[i] -= curve[i];
    }
    return rest;
  }

  /** χ² of the points from `from` up to `to`. */
  cost({ lines, background }: Sketch, variance: Float64Array, from = 0, to = variance.length): number {
    const residual = this.less([...lines, background]);
    let sum = 0;
    for (let i = from; i < to; i++) sum += residual[i] ** 2 / variance[i];
    return sum;
  }

  /** The sketch with the lines `free` fitted again, each in its place in the list, and the background unless it is held. */
  refit(sketch: Sketch, free: readonly Line[], variance: Float64Array, holdsBackground = false): Sketch {
    const background = holdsBackground ? undefined : sketch.background;
    const held = sketch.lines.filter((line) => !free.includes(line));
    const { kernel, solver } = this.kernels.get(free.length, background);
    const settings = free.flatMap((line) => this.lineSettings(line));
    if (background) settings.push(...this.backgroundSettings(background));
    const fit = new Fit(kernel.model);
    fit.start.set(vectorOf(kernel, settings));
    fit.parameters.set(fit.start);
    fit.lower.set(settings.map(([start, lower]) => Math.min(start, lower)));
    fit.upper.set(settings.map(([start, , upper]) => Math.max(start, upper)));
    const spectra = this.binned(this.less(background ? held : [...held, sketch.background]), variance, free);
    kernel.load(spectra);
    solver.minimise(spectra, [fit], () => {});
    if (!Number.isFinite(fit.cost)) return sketch;

    const values = [...fit.parameters];
    const fitted = free.map(({ shape, widest }): Line => {
      const [height, centre, width, gaussianShare, skew] = values.splice(0, 5);
      const place = { centre: this.middle + centre * this.halfSpan, width: width * this.halfSpan };
      return { shape, widest, height, ...place, gaussianShare, skew };
    });
    const lines = sketch.lines.map((line) => fitted[free.indexOf(line)] ?? line);
    if (!background) return { ...sketch, lines };
    const coefficients = values.splice(0, kernelDegree(background) + 1).slice(0, background.coefficients.length);
    const tail = background.tail && { height: values[0], decay: values[1] * this.halfSpan };
    return { lines, background: { coefficients, tail } };
  }

  private lineSettings(line: Line): Setting[] {
    const held: Partial<Line> = SHAPES[line.shape];
    const [centre, width] = [(line.centre - this.middle) / this.halfSpan, line.width / this.halfSpan];
    const step = stepAt(this.t, nearestIndex(this.t, centre));
    return [
      [line.height, 0, Infinity],
      [centre, Math.max(-1, centre - width), Math.min(1, centre + width)],
      [width, Math.max(step / 2, width / 5), Math.min(2, 4 * width, (line.widest ?? Infinity) / this.halfSpan)],
      [line.gaussianShare, held.gaussianShare ?? 0, held.gaussianShare ?? 1],
      [line.skew, held.skew ?? -MOST_SKEW, held.skew ?? MOST_SKEW],
    ];
  }

  private backgroundSettings(background: Background): Setting[] {
    const { coefficients, tail } = background;
    const powers = Array.from(
      { length: kernelDegree(background) + 1 },
      (_, power): Setting => (power < coefficients.length ? [coefficients[power], -Infinity, Infinity] : [0, 0, 0]),
    );
    if (!tail) return powers;
    return [...powers, [tail.height, -Infinity, Infinity], [tail.decay / this.halfSpan, 2 * stepAt(this.t, 0), 2]];
  }

  /** Every point near a narrow line, and ever wider bins away from it, so that a fit's cost does not grow with the spectrum. */
  private binned(values: Float64Array, variance: Float64Array, lines: readonly Line[]): PackedSpectra {
    const { x, t } = this;
    const [places, means, weights]: number[][] = [[], [], []];
    for (let i = 0; i < x.length; ) {
      let reach = Math.min((2 * this.halfSpan) / BINS.least, (x[i] - x[0]) / 2);
      for (const { centre, width } of lines)
        reach = Math.min(reach, Math.max(width, Math.abs(x[i] - centre)) / BINS.perWidth);
      const end = x[i] + reach;
      let [place, sum, weight] = [0, 0, 0];
      do {
        place += t[i] / variance[i];
        sum += values[i] / variance[i];
        weight += 1 / variance[i];
      } while (++i < x.length - 1 && x[i + 1] <= end);
      places.push(place / weight);
      means.push(sum / weight);
      weights.push(Math.sqrt(weight));
    }
    const spectra = new PackedSpectra();
    spectra.add([Float64Array.from(places)], means, weights);
    return spectra;
  }
}

/** The free parameters' starts, then the polynomial's middle and half span. */
function vectorOf({ model }: Kernel, settings: readonly Setting[]): Float64Array {
  return Float64Array.from([...settings.map(([start]) => start), 0, 1].slice(0, model.parameterCount));
}
