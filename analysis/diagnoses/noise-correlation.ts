// A misfit correlates the residuals too. Correlated noise differs from it in four ways: it is spread evenly along x, it
// has no white floor, it dies away within a few points, and it is not the same in every spectrum.
import { type Autocovariance, autocovariance } from "../../shared/numerics/autocovariance.js";
import { dot } from "../../shared/numerics/gram-schmidt.js";
import { median } from "../../shared/numerics/robust.js";
import { FOURTH_DIFFERENCE, squaredDifferences } from "./noise-size.js";

/** A block with `excess` times the median block's mean square is left out, with its neighbours. */
const BLOCKS = { count: 12, leastPoints: 16, excess: 5 };
/**
 * Differences over two points must exceed those over one. For first differences of white noise the ratio is
 * 1 ± 1/√points, and for noise with a memory of ρ per point it is 1 + ρ. A misfit hardly enters fourth differences.
 */
const GROWTH = { first: 0.12, deviations: 3.7, fourth: 0.15 };
/** As fractions of the points: of noise that was smoothed, and of slow noise. */
const LONGEST_REACH = { smoothed: 1 / 12, slow: 1 / 6 };
/** The variance over that of second differences. Noise reaches this under a Gaussian filter 10 points wide at half height. */
const MOST_SMOOTHNESS = 3000;
const MOST_LAGS = 200;

/** Of residuals in units of the noise's size. Undefined for noise that is white, under whatever misfit. */
export function shortCorrelation(spectra: readonly Float64Array[], fittedFraction: number): Autocovariance | undefined {
  const quiet = spectra.map(withoutLoudBlocks);
  const first = growthOf(quiet, [1, -1]);
  if (!(first.growth > Math.max(GROWTH.first, GROWTH.deviations / Math.sqrt(first.points)))) return undefined;
  if (!(growthOf(quiet, FOURTH_DIFFERENCE).growth > GROWTH.fourth)) return undefined;
  const longest = reachLimit(spectra, LONGEST_REACH.smoothed);
  const covariance = autocovariance(quiet, fittedFraction, longest);
  return covariance.reach < longest && covariance.lags[0] < MOST_SMOOTHNESS ? covariance : undefined;
}

/** Takes everything in the residuals for noise, however slow. */
export function longCorrelation(spectra: readonly Float64Array[], fittedFraction: number): Autocovariance {
  return autocovariance(spectra, fittedFraction, reachLimit(spectra, LONGEST_REACH.slow));
}

function reachLimit(spectra: readonly Float64Array[], fraction: number): number {
  return Math.min(MOST_LAGS, Math.floor(fraction * median(spectra.map(({ length }) => length))));
}

function withoutLoudBlocks(values: Float64Array): Float64Array {
  const count = Math.min(BLOCKS.count, Math.floor(values.length / BLOCKS.leastPoints));
  const edge = (block: number): number => Math.max(0, Math.round((block * values.length) / count));
  const powers = Array.from({ length: count }, (_, block) => {
    const own = values.subarray(edge(block), edge(block + 1));
    return dot(own, own) / own.length;
  });
  const limit = BLOCKS.excess * median(powers);
  const quiet = values.slice();
  powers.forEach((power, block) => {
    if (power > limit) quiet.fill(NaN, edge(block - 1), edge(block + 2));
  });
  return quiet;
}

function growthOf(spectra: readonly Float64Array[], stencil: readonly number[]): { growth: number; points: number } {
  const [near, far] = [1, 2].map((spacing) => {
    let sum = 0;
    let points = 0;
    for (const values of spectra) {
      const squares = squaredDifferences(values, stencil, spacing);
      for (let i = 0; i < squares.length; i++) {
        if (Number.isNaN(squares[i])) continue;
        sum += squares[i];
        points++;
      }
    }
    return { mean: sum / points, points };
  });
  return { growth: far.mean / near.mean - 1, points: far.points };
}
