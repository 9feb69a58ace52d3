import { nearestIndex } from "../../shared/numerics/interpolation.js";
import { nextCandidate } from "./candidates.js";
import { flankedBy, isClear, isPatch, isVast } from "./line-tests.js";
import { blankBackground, MOST_TOGETHER, type ModelBuilder } from "./model-builder.js";
import { type Line, parameterCount, SHAPES, type Shape, type Sketch } from "./sketch.js";
import { HIGHEST_DEGREE, type SketchFitter } from "./sketch-fitter.js";

// The numbers below were found by trial on real Raman, infrared, luminescence and diffraction files.

/** A polynomial can mimic a line unless the range holds this many of the line's widths for each degree. */
const WIDTHS_PER_DEGREE = 1.5;
/** A simpler background will do if it differs by less than these fractions of the highest and of the lowest line. */
const NEGLIGIBLE = { ofHighest: 0.01, ofLowest: 0.15 };
/** An asymmetric shape must be this skewed, and leave at most this fraction of a symmetric one's misfit. */
const ASYMMETRY = { skew: 0.1, misfit: 0.3 };
/** One lopsided line does for two if it stays this close to them, as a fraction of its height. */
const MERGED_WITHIN = 0.15;

/** BIC = χ² + k·ln n. χ² is scaled by the noise, or by the misfit between `from` and `to` that even the best leaves. */
function leastBic(
  fitter: SketchFitter,
  options: Sketch[],
  variance: Float64Array,
  [from, to]: [number, number],
  excess: number,
): Sketch {
  const misfit = Math.min(...options.map((option) => fitter.cost(option, variance, from, to))) / (to - from);
  const unit = Math.max(excess ** 2, misfit);
  const scores = options.map(
    (option) => fitter.cost(option, variance) / unit + parameterCount(option) * Math.log(to - from),
  );
  return options[scores.indexOf(Math.min(...scores))] ?? options[0];
}

/** The degrees of the polynomials that cannot mimic one of these lines. */
export function degreesUnder(lines: readonly Line[], x: Float64Array): number[] {
  const widest = Math.max(0, ...lines.map(({ width }) => width));
  const mimics = Math.max(2, (x[x.length - 1] - x[0]) / (WIDTHS_PER_DEGREE * widest));
  return [0, 1, 2, 3, 4, 6, HIGHEST_DEGREE].filter((degree) => degree <= Math.min(mimics, x.length / 10));
}

/** Takes the background of least BIC. A simple one may add a broad band that a flexible one had swallowed. */
export function chooseBackground(builder: ModelBuilder): void {
  const { sketch: start, noise, fitter, target } = builder;
  const { variance } = noise;
  const widest = start.lines.toSorted((a, b) => b.width - a.width).slice(0, MOST_TOGETHER - 1);
  const { x } = target;
  const degrees = degreesUnder(start.lines, x);
  const backgrounds = [
    ...degrees.map((degree) => blankBackground(target, degree)),
    ...[0, 1, 4].filter((degree) => degrees.includes(degree)).map((degree) => blankBackground(target, degree, true)),
  ];
  const options = backgrounds.flatMap((background) => {
    const alone = fitter.refit({ ...start, background }, [], variance);
    const both = fitter.refit(alone, widest, variance);
    const isSound = both.lines.every((line) => start.lines.includes(line) || isClear(line, both, builder));
    const fitted = isSound ? [both] : [alone];
    const mayAdd = background.coefficients.length <= 2 && start.lines.length < MOST_TOGETHER;
    const candidate = mayAdd ? nextCandidate(both, builder) : undefined;
    const grown = candidate && builder.withLine(candidate, both);
    return grown ? [...fitted, grown] : fitted;
  });
  const best = leastBic(fitter, options, variance, [0, x.length], noise.excessAt(Infinity));
  const heights = best.lines.map(({ height }) => height);
  const negligible = Math.min(NEGLIGIBLE.ofHighest * Math.max(...heights), NEGLIGIBLE.ofLowest * Math.min(...heights));
  const ground = fitter.curve(best.background);
  const isAlike = ({ lines, background }: Sketch): boolean =>
    lines.length === best.lines.length &&
    fitter.curve(background).reduce((sum, value, i) => sum + (value - ground[i]) ** 2, 0) < x.length * negligible ** 2;
  builder.adopt(options.filter(isAlike).reduce((a, b) => (parameterCount(b) < parameterCount(a) ? b : a), best));
}

/** The sketch with the shape of least BIC for one line. Its top then counts in full, as it will in a run. */
function withBestShape(
  { fitter, noise, target: { x } }: ModelBuilder,
  sketch: Sketch,
  i: number,
  skewedMisfit = ASYMMETRY.misfit,
): Sketch {
  const line = sketch.lines[i];
  const [from, last] = [-3, 3].map((widths) => nearestIndex(x, line.centre + widths * line.width));
  const as = (shape: Shape): Sketch => {
    const reshaped = { ...line, shape, ...SHAPES[shape] };
    const lines = sketch.lines.with(i, reshaped);
    return fitter.refit({ ...sketch, lines }, [reshaped], noise.own, lines.length > MOST_TOGETHER);
  };
  const misfitOf = (option: Sketch): number => fitter.cost(option, noise.own, from, last + 1);
  const options = [as("gaussian"), as("lorentzian"), as("pseudovoigt")];
  const skewed = [as("gaussian_asym"), as("lorentzian_asym")].filter(
    (option) =>
      Math.abs(option.lines[i].skew) > ASYMMETRY.skew && misfitOf(option) < skewedMisfit * misfitOf(options[2]),
  );
  return leastBic(fitter, [...options, ...skewed], noise.own, [from, last + 1], noise.excessFor(line));
}

/** Takes a line and the patch on its flank for one lopsided line, where that draws nearly the same curve. */
function mergeFlanks(builder: ModelBuilder): void {
  const { fitter } = builder;
  for (const line of builder.sketch.lines.toSorted((a, b) => a.height - b.height)) {
    const { sketch } = builder;
    const higher = sketch.lines.includes(line) ? flankedBy(line, sketch, builder) : undefined;
    if (!higher) continue;
    const lines = sketch.lines.filter((other) => other !== line);
    const merged = withBestShape(builder, { ...sketch, lines }, lines.indexOf(higher), 1);
    const [before, after] = [sketch, merged].map((each) => fitter.less([...each.lines, each.background]));
    if (after.every((value, i) => Math.abs(value - before[i]) < MERGED_WITHIN * higher.height)) builder.adopt(merged);
  }
}

/** Gives each line its own shape, and drops the lines that only mended the shape that all had before. */
export function chooseShapes(builder: ModelBuilder): void {
  builder.adopt(builder.sketch.lines.reduce((sketch, _, i) => withBestShape(builder, sketch, i), builder.sketch));
  mergeFlanks(builder);
  builder.dropWhile((line) => isPatch(line, builder.sketch, builder) || isVast(line, builder.sketch, builder.target.x));
}
