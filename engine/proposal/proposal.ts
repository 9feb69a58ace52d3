import { bridge, kept, nearestIndex } from "../../shared/numerics/interpolation.js";
import { quantiles } from "../../shared/numerics/quantiles.js";
import { median } from "../../shared/numerics/robust.js";
import type { Interval } from "../../shared/recipe/prepare-schema.js";
import { noiseDeviation } from "../prepare/noise.js";
import { Bumps, reachesFor } from "./bumps.js";
import { chooseBackground, chooseShapes } from "./choices.js";
import { mayBeSame } from "./line-tests.js";
import { backgroundForAll } from "./map-background.js";
import { MOST_LINES, ModelBuilder } from "./model-builder.js";
import { noiseBetween, typicalNoise } from "./noise-level.js";
import { countSpectraWith, findRareLines } from "./rare-lines.js";
import { CORRELATION, type Target } from "./residual-noise.js";
import { type Background, type Line, stepAt } from "./sketch.js";
import { SketchKernels } from "./sketch-fitter.js";
import {
  calmSpectra,
  type Despiked,
  despike,
  MANY_SPECTRA,
  meanSpectrum,
  runsOf,
  type Survey,
  saturationOf,
  spikesIn,
} from "./survey.js";
import { type Cut, cutAtStart } from "./usable-range.js";

const LEAST_POINTS = 8;
/** The range reaches this many widths beyond the outermost lines, and this many points at least. */
const MARGIN = { widths: 8, points: 20 };
/** A line that is clear in the mean must also be half as clear in one spectrum, or no row could measure it. */
const SINGLE_NOISE = 0.5;
/** Data without noise is taken to have this much, as a fraction of its range. */
const LEAST_NOISE = 1e-4;
/** Widths in points: below `sharp`, `spikes: true` may take a line; below the others, a bump is a spike or one bad point. */
const WIDTH = { sharp: 3, line: 1.5, sharpLine: 0.6 };
/** Dips are proposed if the bumps lean downwards by this much, on a scale from −1 to 1. Noise leans neither way. */
const DIPS_LEAN = -0.25;
/** Room for the error in the noise that is measured between spectra. */
const EXCESS_SLACK = 1.5;
const MOST_ROUNDS = 3;
/** A later round that raises χ² by more than this factor is undone. */
const MOST_WORSENING = 1.5;
/** A line that was first found narrower than this fraction of the range may widen by this factor at most. */
const NARROW = { ofRange: 1 / 50, growth: 1.5 };

export interface ProposedLine extends Line {
  /** In how many of the surveyed spectra it is clear. */
  seenIn: number;
  /** The spacing of x there. */
  step: number;
}

export interface Proposal {
  /** The points to be fitted. */
  x: Float64Array;
  /** Why the range starts and ends where it does, if not for want of lines. */
  cuts: (Cut["cause"] | undefined)[];
  /** 1 for peaks and −1 for dips. The heights and the background are those of the data times this. */
  sign: 1 | -1;
  /** From left to right. */
  lines: ProposedLine[];
  isFull: boolean;
  /** No line is clear, and the most significant bump stands in for one. */
  isDoubtful: boolean;
  background: Background;
  saturation?: number;
  /** Points that are far too low in every spectrum. */
  deadPoints: Interval[];
  cosmicRays: { spectra: number; places: Interval[] };
  /** Whether `spikes: true` would take a line for a cosmic ray. */
  hasSharpLines: boolean;
}

/** Peaks give a few large bumps upwards and many small ones downwards, so the sum of the cubes has their sign. */
function signOf(y: Float64Array): 1 | -1 {
  const smoothed = y.map((_, i) => median(y.subarray(Math.max(0, i - 1), i + 2)));
  const bumps = new Bumps(smoothed, smoothed);
  let [sum, size] = [0, 0];
  for (const reach of reachesFor(y.length)) {
    for (let i = 0; i < y.length; i++) {
      const cube = bumps.height(i, reach) ** 3 / (reach + 1);
      sum += cube;
      size += Math.abs(cube);
    }
  }
  return sum < DIPS_LEAN * size ? -1 : 1;
}

/** Under peaks: abrupt notches, and points far below all the rest. */
function deadPointsOf(y: Float64Array): Uint8Array {
  const [low, middle] = quantiles(y.slice(), [0.02, 0.5]);
  const least = low - (middle - low) - 10 * noiseDeviation(y);
  return spikesIn(y.map((value) => -value)).map((mark, i) => mark | +(y[i] < least));
}

function intervalsOf(x: Float64Array, marks: Uint8Array): Interval[] {
  return runsOf(marks).map(([first, last]) => [x[first] - stepAt(x, first) / 2, x[last] + stepAt(x, last) / 2]);
}

function rangeAbout(lines: readonly Line[], x: Float64Array): [from: number, to: number] {
  const ends = lines.flatMap(({ centre, width }) =>
    [-1, 1].flatMap((side) => [
      nearestIndex(x, centre + side * MARGIN.widths * width),
      nearestIndex(x, centre) + side * MARGIN.points,
    ]),
  );
  return [Math.max(0, Math.min(...ends)), Math.min(x.length, Math.max(...ends) + 1)];
}

/** Lines and background depend on each other, so both are revised until the number of lines stays. */
function revise(builder: ModelBuilder): void {
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const before = builder.sketch;
    const { variance } = builder.noise;
    builder.grow();
    builder.settle();
    chooseBackground(builder);
    // In a crowd, the loss of one line can take its neighbours with it.
    const isWorse =
      builder.fitter.cost(builder.sketch, variance) > MOST_WORSENING * builder.fitter.cost(before, variance);
    if (round > 0 && isWorse) builder.adopt(before);
    if (builder.sketch.lines.length === before.lines.length) return;
  }
}

function proposeFor(
  kernels: SketchKernels,
  allX: Float64Array,
  despiked: Despiked,
  saturation?: number,
): Proposal | undefined {
  const unsaturated = despiked.spectra.filter((y) => saturation === undefined || !y.includes(saturation));
  const usable = 2 * unsaturated.length > despiked.spectra.length ? unsaturated : despiked.spectra;
  const calm = calmSpectra(usable);
  const mean = meanSpectrum(calm);
  const cuts = [mean, mean.toReversed()].map((y) => cutAtStart(y, saturation));
  const [first, end] = [cuts[0]?.points ?? 0, mean.length - (cuts[1]?.points ?? 0)];
  const sign = signOf(mean.subarray(first, end));
  const isDead = sign > 0 ? deadPointsOf(mean) : new Uint8Array(mean.length);
  const hidden = isDead.map((dead, i) => dead | +(i < first || i >= end || mean[i] >= (saturation ?? Infinity)));
  const x = kept(allX, hidden);
  if (x.length < LEAST_POINTS) return undefined;
  const upright = (y: Float64Array): Float64Array => kept(y, hidden).map((value) => sign * value);
  const [y, spectra] = [upright(mean), usable.map(upright)];

  const spread = y.reduce((a, b) => Math.max(a, b)) - y.reduce((a, b) => Math.min(a, b));
  const noiseFloor = Math.max(SINGLE_NOISE * typicalNoise(spectra), LEAST_NOISE * spread);
  if (!(noiseFloor > 0)) return undefined;
  const noiseOfMean =
    spectra.length < MANY_SPECTRA ? Infinity : noiseBetween(spectra, CORRELATION.reach) / Math.sqrt(calm.length);
  const mostExcess = EXCESS_SLACK * Math.max(1, noiseOfMean / noiseFloor);
  const whole: Target = {
    x,
    y,
    noiseFloor,
    mostExcess,
    narrowest: despiked.hasSharpLines ? WIDTH.sharpLine : WIDTH.line,
  };
  const search = new ModelBuilder(kernels, whole);
  search.grow();
  search.settle();
  if (search.sketch.lines.length === 0) chooseBackground(search);
  const [ripple] = search.dropRipples().sort((a, b) => b.height - a.height);
  const common = search.sketch.lines;
  const rare =
    spectra.length >= MANY_SPECTRA && common.length < MOST_LINES ? findRareLines(kernels, whole, spectra, common) : [];
  const isDoubtful = common.length + rare.length === 0;
  const bump = isDoubtful ? (ripple ?? search.doubtfulLine()) : undefined;
  if (isDoubtful && !bump) return undefined;
  const found = bump ? [bump] : common;

  const [from, to] = rangeAbout([...found, ...rare], x);
  // Under a stiffer background, a narrow line would spread to fill what that leaves.
  const narrow = NARROW.ofRange * (x[to - 1] - x[from]);
  const seeds = found.map((line) => (line.width < narrow ? { ...line, widest: NARROW.growth * line.width } : line));
  const builder = new ModelBuilder(kernels, { ...whole, x: x.subarray(from, to), y: y.subarray(from, to) }, seeds);
  chooseBackground(builder);
  if (!isDoubtful) {
    revise(builder);
    chooseShapes(builder);
    builder.dropRipples();
  }
  const settled = builder.sketch.lines;
  // Clear over the whole range, a line may fail the tests in the narrower one.
  const built = !isDoubtful && settled.length + rare.length > 0 ? settled : seeds;
  const lines = [...built, ...rare.filter((line) => built.every((other) => !mayBeSame(line, other)))]
    .slice(0, MOST_LINES)
    .sort((a, b) => a.centre - b.centre)
    .map((line) => ({
      ...line,
      seenIn: countSpectraWith(line, x, spectra),
      step: stepAt(x, nearestIndex(x, line.centre)),
    }));

  const inRange = spectra.map((each) => each.subarray(from, to));
  const background = backgroundForAll(builder, lines, inRange);
  const isInRange = ([low, high]: Interval): boolean => high > x[from] && low < x[to - 1];
  const rays = despiked.rays.map((marks) => intervalsOf(allX, marks).filter(isInRange));
  return {
    x: x.slice(from, to),
    cuts: [from === 0 ? cuts[0]?.cause : undefined, to === x.length ? cuts[1]?.cause : undefined],
    sign,
    lines,
    isFull: Math.max(common.length, lines.length) === MOST_LINES,
    isDoubtful: isDoubtful || built !== settled,
    background,
    saturation,
    deadPoints: intervalsOf(allX, isDead).filter(isInRange),
    cosmicRays: { spectra: rays.filter((places) => places.length > 0).length, places: rays.flat() },
    hasSharpLines: despiked.hasSharpLines || lines.some(({ width, step }) => width < WIDTH.sharp * step),
  };
}

/** The lines and the background that the spectra show, and what to leave out. Nothing if they are noise. */
export function propose({ x, spectra }: Survey): Proposal | undefined {
  if (x.length < LEAST_POINTS) return undefined;
  const kernels = new SketchKernels();
  const saturation = saturationOf(spectra);
  const despiked = despike(x, spectra);
  const proposal = proposeFor(kernels, x, despiked, saturation);
  if (spectra.length >= MANY_SPECTRA || (proposal && !proposal.hasSharpLines && !proposal.isDoubtful)) return proposal;
  // A few spectra cannot be compared. Where lines are this sharp, only a spike of one point is surely no line.
  const runs = despiked.rays.map(runsOf);
  if (runs.flat().every(([first, last]) => first === last)) return proposal;
  const rays = despiked.rays.map((marks) => marks.map((mark, i) => mark & +!(marks[i - 1] || marks[i + 1])));
  const sharp = { spectra: spectra.map((y, row) => bridge(x, y, rays[row])), rays, hasSharpLines: true };
  return proposeFor(kernels, x, sharp, saturation);
}
