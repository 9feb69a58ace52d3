import { Bumps } from "./bumps.js";
import { type Evidence, LEAST_HEIGHT } from "./line-tests.js";
import { type Line, type Sketch, stepAt } from "./sketch.js";

/** In standard deviations: a bump in the residual that is tried as a line. */
const LEAST_SCORE = 4;

export interface Candidate {
  index: number;
  reach: number;
  height: number;
}

/** The most significant bump of the residual that the data has too, and that has not been tried. */
export function nextCandidate(
  { lines, background }: Sketch,
  { target: { y }, fitter, noise }: Evidence,
  tried: readonly Candidate[] = [],
  leastScore = LEAST_SCORE,
): Candidate | undefined {
  const [residual, data] = [fitter.less([...lines, background]), y].map((values) => new Bumps(values, noise.variance));
  const lowest = (LEAST_HEIGHT.ofHighest / 2) * Math.max(0, ...lines.map(({ height }) => height));
  let best: Candidate | undefined;
  let bestScore = leastScore;
  for (const reach of noise.reaches) {
    const excess = noise.excessAt(reach);
    const alike = tried.filter((other) => Math.abs(Math.log((reach + 0.5) / (other.reach + 0.5))) < 0.9);
    for (let index = 0; index < y.length; index += 1 + (reach >> 2)) {
      const height = residual.height(index, reach);
      if (height <= lowest) continue;
      const score = residual.score(index, reach) / excess;
      if (score <= bestScore || data.height(index, reach) <= 0) continue;
      if (alike.some((other) => Math.abs(other.index - index) <= Math.max(1, reach, other.reach))) continue;
      [best, bestScore] = [{ index, reach, height }, score];
    }
  }
  return best;
}

export function lineAt({ index, reach, height }: Candidate, x: Float64Array): Line {
  // About the line that gives such a bump.
  const width = Math.max(1.5, 1.6 * reach + 0.8) * stepAt(x, index);
  return { shape: "pseudovoigt", height: 1.4 * height, centre: x[index], width, gaussianShare: 0.5, skew: 0 };
}
