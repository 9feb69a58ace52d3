import { quantiles } from "../../shared/numerics/quantiles.js";
import { noiseDeviation } from "../prepare/noise.js";

/**
 * Found by trial. As fractions of the points: where an edge is looked for, half its width, and how long the level after
 * it must last. Its height is a fraction of the whole background's.
 */
const EDGE = { within: 0.2, reach: 0.02, lasts: 0.2, height: 0.3 };
/** A line that saturates the detector within this fraction of an end is the laser's. */
const LASER_WITHIN = 0.05;
const LEAST_POINTS = 100;

export interface Cut {
  /** How many points to leave out at that end. */
  points: number;
  cause: "padding" | "filter edge" | "laser line";
}

function quantileOf(y: Float64Array, from: number, to: number, probability: number): number {
  return quantiles(y.slice(Math.max(0, from), to), [probability])[0];
}

/** A level stretch, as dark as any, then a steep rise to a level that lasts. A peak would fall again. */
function filterEdge(y: Float64Array): number {
  const reach = Math.ceil(EDGE.reach * y.length);
  const noise = noiseDeviation(y);
  const bright = quantileOf(y, 0, y.length, 0.75);
  const darkest = quantileOf(y, 0, y.length, 0.02);
  let [end, steepest] = [0, 0];
  for (let i = reach + 3; i < EDGE.within * y.length; i += Math.ceil(reach / 4)) {
    const dark = quantileOf(y, 0, i - reach, 0.5);
    const step = quantileOf(y, i + reach, i + reach + EDGE.lasts * y.length, 0.05) - dark;
    const [foot, top] = [i - reach, i + reach].map((at) => quantileOf(y, at - 2, at + 3, 0.5) - dark);
    const isLevel = quantileOf(y, 0, i - reach, 0.97) - dark < step / 2;
    const isEdge =
      isLevel &&
      dark - darkest < 0.2 * step &&
      step > Math.max(8 * noise, EDGE.height * (bright - dark)) &&
      Math.abs(foot) < 0.2 * step &&
      top > 0.7 * step;
    if (!isEdge || quantileOf(y, i - reach, i + reach, 1) - dark > 2.5 * step || top - foot <= steepest) continue;
    [end, steepest] = [i + reach, top - foot];
  }
  return end;
}

/** What to leave out at the start of a spectrum, since no line or background describes it. */
export function cutAtStart(y: Float64Array, saturation = Infinity): Cut | undefined {
  if (y.length < LEAST_POINTS) return undefined;
  const top = y.subarray(0, LASER_WITHIN * y.length).findLastIndex((value) => value >= saturation);
  if (top >= 0) {
    let foot = top + 1;
    while (foot < EDGE.within * y.length && y[foot + 3] < y[foot]) foot++;
    return { points: foot, cause: "laser line" };
  }
  const edge = filterEdge(y);
  if (edge > 0) return { points: edge, cause: "filter edge" };
  const padding = y.findIndex((value) => value !== y[0]);
  return padding >= 5 && padding < EDGE.within * y.length ? { points: padding, cause: "padding" } : undefined;
}
