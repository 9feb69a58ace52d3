import { nearestIndex } from "../../shared/numerics/interpolation.js";
import { noiseDeviation } from "../prepare/noise.js";
import { Bumps } from "./bumps.js";
import { chooseShapes } from "./choices.js";
import { mayBeSame, PEDESTAL_HEIGHT } from "./line-tests.js";
import { ModelBuilder } from "./model-builder.js";
import type { Target } from "./residual-noise.js";
import { type Line, separation, stepAt, widthInPoints } from "./sketch.js";
import type { SketchKernels } from "./sketch-fitter.js";
import { calmSpectra, MANY_SPECTRA, meanSpectrum } from "./survey.js";

/** Bumps of 3 to 50 points are looked for. The mean spectrum shows wider ones. */
const REACHES = [1, 3, 8, 24];
/** In standard deviations, beyond twice the bump that the mean spectrum has there. */
const LEAST_SCORE = 7;
/** A known line explains the bumps about it, unless it is this many times as wide. */
const HIDING_WIDTH = 6;
const MOST_PHASES = 3;
/** A spectrum is rich in a line that is this many times as high as in the mean. */
const RICH = 3;
/** Wider than this fraction of the range, a band of a few spectra cannot be told from their own background. */
const WIDEST = 1 / 25;

/** The spectra that share the clearest bump away from the known lines. It takes two, as one may be a cosmic ray. */
function oddSpectra(spectra: readonly Float64Array[], mean: Float64Array, isKnown: Uint8Array[]): Float64Array[] {
  const unit = mean.map(() => 1);
  const usual = new Bumps(mean, unit);
  const [first, second] = [0, 1].map(() => REACHES.map(() => new Float64Array(mean.length)));
  for (const y of spectra) {
    const [bumps, noise] = [new Bumps(y, unit), noiseDeviation(y)];
    REACHES.forEach((reach, k) => {
      const scatter = Math.max(noise, bumps.scatter(reach));
      for (let i = 0; i < y.length; i += 1 + (reach >> 1)) {
        if (isKnown[k][i] || bumps.height(i, reach) <= 0) continue;
        const score = (bumps.score(i, reach) - 2 * Math.max(0, usual.score(i, reach))) / scatter;
        if (!(score > second[k][i])) continue;
        second[k][i] = Math.min(score, first[k][i]);
        first[k][i] = Math.max(score, first[k][i]);
      }
    });
  }
  const best = second.map((scores) => scores.reduce((a, b) => Math.max(a, b)));
  const k = best.indexOf(Math.max(...best));
  if (best[k] < LEAST_SCORE) return [];
  const [index, reach] = [second[k].indexOf(best[k]), REACHES[k]];
  for (const marks of isKnown) marks.fill(1, Math.max(0, index - 2 * reach), index + 2 * reach + 1);
  const heights = spectra.map((y) => new Bumps(y, unit).height(index, reach));
  const least = heights.toSorted((a, b) => b - a)[1] / 2;
  return spectra.filter((_, row) => heights[row] >= least);
}

/** The spectra in which the highest line is far higher than in the mean. Its weaker companions are clearest there. */
function richSpectra(spectra: readonly Float64Array[], { x, y }: Target, known: readonly Line[]): Float64Array[] {
  const main = known.reduce((a, b) => (b.height > a.height ? b : a));
  const [index, reach] = [nearestIndex(x, main.centre), Math.round(widthInPoints(main, x) / 2)];
  const heightIn = (values: Float64Array): number => new Bumps(values, values).height(index, reach);
  const least = RICH * heightIn(y);
  return spectra.filter((values) => heightIn(values) > least);
}

/** Whether a line is close to a higher one, and too high to be a patch on its wing. */
function isCompanion(line: Line, other: Line): boolean {
  return line.height < other.height && line.height > PEDESTAL_HEIGHT * other.height && separation(line, other) < 4;
}

/** Lines that too few spectra have for their mean, `typical`, to show them. */
export function findRareLines(
  kernels: SketchKernels,
  typical: Target,
  spectra: readonly Float64Array[],
  known: readonly Line[],
): Line[] {
  const rare: Line[] = [];
  const widest = WIDEST * (typical.x[typical.x.length - 1] - typical.x[0]);
  const isKnown = REACHES.map(() => new Uint8Array(typical.x.length));
  const rich = known.length > 0 ? richSpectra(spectra, typical, known) : [];
  for (let phase = rich.length < MANY_SPECTRA ? 1 : 0; phase <= MOST_PHASES; phase++) {
    const lines = [...known, ...rare];
    for (const line of lines) {
      const [from, last] = [-1.5, 1.5].map((widths) => nearestIndex(typical.x, line.centre + widths * line.width));
      REACHES.forEach((reach, k) => {
        if (widthInPoints(line, typical.x) < HIDING_WIDTH * (2 * reach + 1)) isKnown[k].fill(1, from, last + 1);
      });
    }
    const odd = phase === 0 ? rich : oddSpectra(spectra, typical.y, isKnown);
    if (odd.length < 2) break;
    const builder = new ModelBuilder(
      kernels,
      {
        ...typical,
        y: meanSpectrum(calmSpectra(odd)),
        mostExcess: typical.mostExcess * Math.sqrt(spectra.length / odd.length),
      },
      lines,
    );
    builder.settle();
    builder.grow();
    chooseShapes(builder);
    builder.dropRipples();
    const found = builder.sketch.lines;
    // Beside a higher line, one spectrum shows no bump of its own. The mean of many holds no cosmic ray.
    const isShared = (line: Line): boolean =>
      countSpectraWith(line, typical.x, odd) >= 2 ||
      (odd.length >= MANY_SPECTRA && found.some((other) => isCompanion(line, other)));
    rare.push(
      ...found.filter(
        (line) => line.width < widest && lines.every((other) => !mayBeSame(line, other)) && isShared(line),
      ),
    );
  }
  return rare;
}

/** In how many of the spectra a line stands four standard deviations above its surroundings. */
export function countSpectraWith({ centre, width }: Line, x: Float64Array, spectra: readonly Float64Array[]): number {
  const index = nearestIndex(x, centre);
  const reach = Math.round(width / stepAt(x, index) / 2);
  const from = Math.max(0, index - 3 * reach - 20);
  const unit = x.subarray(from, index + 3 * reach + 21).map(() => 1);
  return spectra.filter((y) => {
    const near = y.subarray(from, from + unit.length);
    return new Bumps(near, unit).score(index - from, reach) > 4 * noiseDeviation(near);
  }).length;
}
