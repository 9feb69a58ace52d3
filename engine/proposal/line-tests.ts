import { nearestIndex } from "../../shared/numerics/interpolation.js";
import { quantiles } from "../../shared/numerics/quantiles.js";
import { median } from "../../shared/numerics/robust.js";
import { Bumps } from "./bumps.js";
import type { ResidualNoise, Target } from "./residual-noise.js";
import { type Line, type Sketch, separation, widthInPoints } from "./sketch.js";
import type { SketchFitter } from "./sketch-fitter.js";

// The numbers below were found by trial on real Raman, infrared, luminescence and diffraction files.

/** In standard deviations: how far the data must curve downwards at a line. */
const LEAST_SUMMIT = 2.5;
/** A line's least height, as a fraction of the highest line (more if it is twice as wide) and of the other lines under it. */
export const LEAST_HEIGHT = { ofHighest: 0.008, ifWide: 0.013, ofOthers: 0.06 };
/** Lines of like width that are closer than this, in widths, are one line with another shape. */
const LEAST_SEPARATION = 0.65;
/** Lines whose widths differ by more than this factor are told apart by their widths. */
const UNLIKE_WIDTHS = 3;
/** As fractions of a line's: the least width of a patch on its tip, and the greatest height of a patch under its wings. */
const TIP_WIDTH = 0.2;
export const PEDESTAL_HEIGHT = 0.15;
/** A line that only fills another's wider side is within so many widths of it. */
const FLANK_SEPARATION = 1.6;
/** Whether a curve has a top is judged on the means of so many stretches, in standard deviations. */
const TOP = { stretches: 30, score: 5 };
/** A hump is background if it is lower than this fraction of the highest line, and broad, or so many times wider and under it. */
const HUMP = { width: 12, height: 0.12 };
/** One that is wider than this fraction of the range may be higher. A parabola can stand in for it, and fits of both crawl. */
const VAST = { width: 1 / 3, height: 0.3 };
/** A hump is a band all the same if the data falls on both sides by this fraction of it, and so many times the noise. */
const FREE = { ofHeight: 0.6, ofNoise: 5 };
/** Under a line wider than this fraction of the range, the background may sink below the data by this fraction of its height. */
const BROAD = { width: 1 / 15, sinking: 0.3 };
/**
 * A line is so many times as high as the residual's ripples scatter, within so many of its widths or points. One that is
 * a `faint` fraction of the highest must be `sure`. Where none is, the best are only the largest of many ripples.
 * Ripples count from the line's own reach up to this one, as noise may be smoothed over more points than a false line has.
 */
const RIPPLES = { times: 4, sure: 6.5, faint: 0.04, widths: 10, points: 100, reach: 12 };

/** What a line is judged by. */
export interface Evidence {
  readonly target: Target;
  readonly fitter: SketchFitter;
  readonly noise: ResidualNoise;
}

export function isMuchNarrower(line: Line, other: Line): boolean {
  return line.width * UNLIKE_WIDTHS < other.width;
}

/** Whether two lines, found in different spectra, may be one. A narrow line on a broad band is another. */
export function mayBeSame(line: Line, known: Line): boolean {
  return separation(line, known) <= 1 && !(isMuchNarrower(line, known) && !isPartOf(line, known));
}

/** Whether a line is better taken as part of a higher one's shape: its flank, its tip or its pedestal. */
function isPartOf(line: Line, higher: Line): boolean {
  const [ratio, distance] = [line.width / higher.width, Math.abs(line.centre - higher.centre)];
  if (ratio > HUMP.width || ratio < TIP_WIDTH) return false;
  if (ratio < 1 / UNLIKE_WIDTHS) return distance < LEAST_SEPARATION * line.width;
  if (ratio < UNLIKE_WIDTHS) return separation(line, higher) < LEAST_SEPARATION;
  return distance < LEAST_SEPARATION * (line.height < PEDESTAL_HEIGHT * higher.height ? line : higher).width;
}

/** Whether the data shows this line. One that only patches another's shape, or the background, lowers χ² as well. */
export function isClear(line: Line, sketch: Sketch, evidence: Evidence): boolean {
  const { lines } = sketch;
  const {
    target: { x, narrowest },
    fitter,
  } = evidence;
  const { height, centre, width } = line;
  const [index, points] = [nearestIndex(x, centre), widthInPoints(line, x)];
  const highest = lines.reduce((a, b) => (b.height > a.height ? b : a));
  const others = lines.filter((other) => other !== line);
  const under = others.reduce((sum, other) => sum + (isMuchNarrower(other, line) ? 0 : fitter.curve(other)[index]), 0);
  if (points < narrowest || Math.min(centre - x[0], x[x.length - 1] - centre) < width / 2) return false;
  if (height <= Math.max(LEAST_HEIGHT.ofHighest * highest.height, LEAST_HEIGHT.ofOthers * under)) return false;
  if (width > 2 * highest.width && height < LEAST_HEIGHT.ifWide * highest.height) return false;
  if (isHump(line, highest, lines, evidence)) return false;
  if (others.some((other) => other.height > height && isPartOf(line, other))) return false;
  return !sinksBackground(line, sketch, evidence) && hasSummit(line, lines, evidence);
}

/** Whether a low, wide line is better left to the background. */
function isHump(line: Line, highest: Line, lines: readonly Line[], evidence: Evidence): boolean {
  const { x } = evidence.target;
  const [height, width] = [line.height / highest.height, line.width / highest.width];
  if (height >= HUMP.height || width <= 2) return false;
  const isPedestal = width > HUMP.width && separation(line, highest) < 4;
  return isPedestal || (isBroad(line, x) && !standsFree(line, lines, evidence));
}

/** Whether a low band spans so much of the range that it is only a bend in the background. It may serve during the search. */
export function isVast({ height, width }: Line, { lines }: Sketch, x: Float64Array): boolean {
  return width > VAST.width * (x[x.length - 1] - x[0]) && lines.some((other) => height < VAST.height * other.height);
}

export function isBroad({ width }: Line, x: Float64Array): boolean {
  return width > BROAD.width * (x[x.length - 1] - x[0]);
}

/** Whether the data, less the other lines, falls on both sides of a band by most of its height. A bent background does not. */
function standsFree(line: Line, lines: readonly Line[], { target: { x }, fitter, noise }: Evidence): boolean {
  const rest = fitter.less(lines.filter((other) => other !== line));
  const levelAt = (widths: number): number => {
    const [from, last] = [-1, 1].map((side) => nearestIndex(x, line.centre + (widths + side / 6) * line.width));
    return median(rest.subarray(from, last + 1));
  };
  const fall = levelAt(0) - Math.max(...[-1, 1].map((side) => Math.min(levelAt(side), levelAt(1.5 * side))));
  const deviation = Math.sqrt(noise.own[nearestIndex(x, line.centre)]);
  return fall > Math.max(FREE.ofHeight * line.height, FREE.ofNoise * deviation);
}

/** Whether a broad band has pushed the background far below all the data about it. */
export function sinksBackground(line: Line, { background }: Sketch, { target: { x, y }, fitter }: Evidence): boolean {
  if (!isBroad(line, x)) return false;
  const [index, points] = [nearestIndex(x, line.centre), widthInPoints(line, x)];
  const near = y.subarray(Math.max(0, index - 2 * points), index + 2 * points + 1);
  return quantiles(near.slice(), [0.02])[0] - fitter.curve(background)[index] > BROAD.sinking * line.height;
}

/** The data, less the narrow lines on top, must curve downwards here: a summit or a shoulder. */
function hasSummit(line: Line, lines: readonly Line[], { target: { x }, fitter, noise }: Evidence): boolean {
  const [index, points] = [nearestIndex(x, line.centre), widthInPoints(line, x)];
  const bumps = new Bumps(fitter.less(lines.filter((other) => isMuchNarrower(other, line))), noise.own);
  const slack = Math.round(points / 5);
  return [0.2, 0.4, 0.7].some((fraction) => {
    const reach = Math.round(Math.max(0, fraction * points - 0.5));
    const score = Math.max(...[-slack, 0, slack].map((shift) => bumps.score(index + shift, reach)));
    return score > LEAST_SUMMIT * noise.excessAt(reach);
  });
}

/** Whether a low line only mends a higher one's shape. That may show only once both have their own shapes. */
export function isPatch(line: Line, { lines }: Sketch, evidence: Evidence): boolean {
  const towering = lines.filter((other) => line.height < PEDESTAL_HEIGHT * other.height);
  if (towering.some((other) => isPartOf(line, other))) return true;
  return towering.some((other) => separation(line, other) < 4) && !hasSummit(line, lines, evidence);
}

/** Whether the data rises and falls again anywhere. */
function hasTop({ target: { y }, noise }: Evidence): boolean {
  const size = Math.ceil(y.length / TOP.stretches);
  const meansOf = (values: Float64Array): number[] =>
    Array.from(
      { length: y.length / size },
      (_, k) => values.subarray(k * size, (k + 1) * size).reduce((a, b) => a + b) / size,
    );
  const [means, variances] = [y, noise.own].map(meansOf);
  return means.some((mean, k) => {
    const foot = Math.max(Math.min(...means.slice(0, k)), Math.min(...means.slice(k + 1)));
    return mean - foot > TOP.score * noise.excessAt(size / 2) * Math.sqrt(variances[k] / size);
  });
}

/** The lines that are no higher than what the finished model leaves about them, be that noise or a rough background. */
export function ripplesAmong({ lines, background }: Sketch, evidence: Evidence): Line[] {
  const {
    target: { x },
    fitter,
    noise,
  } = evidence;
  // Broad bands can also draw a step or a knee.
  if (lines.every((line) => isBroad(line, x)) && !hasTop(evidence)) return lines;
  // What a strong line's shape leaves is no ripple.
  const residual = fitter
    .less([...lines, background])
    .map((value, i) => value * Math.sqrt(noise.own[i] / noise.variance[i]));
  const bumps = new Bumps(residual, noise.own);
  const ratios = lines.map((line) => {
    const [index, points] = [nearestIndex(x, line.centre), widthInPoints(line, x)];
    const [own, span] = [Math.floor(points / 2), Math.round(Math.max(RIPPLES.points, RIPPLES.widths * points))];
    const reaches = [own, ...noise.reaches.filter((reach) => reach > own && reach <= RIPPLES.reach)];
    const ripple = Math.max(...reaches.map((reach) => bumps.typicalHeight(reach, index - span, index + span)));
    return line.height / ripple;
  });
  const isAnySure = ratios.some((ratio) => ratio >= RIPPLES.sure);
  const faint = RIPPLES.faint * Math.max(...lines.map(({ height }) => height));
  const ripples = lines.filter(
    ({ height }, i) => !isAnySure || ratios[i] < (height < faint ? RIPPLES.sure : RIPPLES.times),
  );
  // Narrow ripples that crowd together look like a faint band, which is then little higher than one of them.
  const isCrowd = (line: Line): boolean =>
    line.height < faint &&
    ripples.some((each) => isMuchNarrower(each, line) && separation(line, each) < 4 && line.height < 2 * each.height);
  return lines.filter((line) => ripples.includes(line) || isCrowd(line));
}

/** The higher line whose lopsided flank this one may be: the data as it is does not curve downwards here. */
export function flankedBy(
  line: Line,
  { lines }: Sketch,
  { target: { x, y }, fitter, noise }: Evidence,
): Line | undefined {
  const [higher] = lines
    .filter((other) => line.height < other.height && separation(line, other) < FLANK_SEPARATION)
    .sort((a, b) => separation(line, a) - separation(line, b));
  if (!higher || isPartOf(line, higher)) return higher;
  const [index, points] = [nearestIndex(x, line.centre), widthInPoints(line, x)];
  const distance = Math.abs(index - nearestIndex(x, higher.centre));
  const isOnBand = isMuchNarrower(line, higher);
  const bumps = new Bumps(isOnBand ? fitter.less([higher]) : y, noise.own);
  const slack = Math.round(Math.min(points, distance) / 5);
  // The higher line's own top curves downwards too, unless it is wide enough to be taken away.
  const places = [index - slack, index, index + slack].filter(
    (at) => isOnBand || Math.abs(x[at] - higher.centre) > 0.6 * higher.width,
  );
  const isShoulder = noise.reaches
    .filter((reach) => reach <= Math.min(points, distance) / 3)
    .some((reach) => places.some((at) => bumps.score(at, reach) > LEAST_SUMMIT * noise.excessAt(reach)));
  return isShoulder ? undefined : higher;
}
