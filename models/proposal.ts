import { findSummits } from "./summits.js";

export interface ProposedPeak {
  centre: number;
  width: number;
  height: number;
}

const MOST_PEAKS = 8;
/** A peak must stand out by this many times the noise, and by this share of the strongest. */
const LEAST = { noise: 8, share: 0.04 };
/** Anything narrower, in points, is a hot pixel or a spike. */
const LEAST_POINTS = 2;

/** The clear peaks of a spectrum that has no baseline left, the most prominent first. `x` ascends. */
export function proposePeaks(x: Float64Array, y: Float64Array, noise: number): ProposedPeak[] {
  const peaks: ProposedPeak[] = [];
  let strongest = 0;
  for (const { index, prominence } of findSummits(y, 1, LEAST.noise * noise)) {
    if (peaks.length === MOST_PEAKS || prominence < LEAST.share * strongest) break;
    const half = y[index] - prominence / 2;
    const [left, right] = [-1, 1].map((direction) => {
      let i = index;
      while (y[i + direction] > half) i += direction;
      return x[i] + ((x[i + direction] - x[i]) * (y[i] - half)) / (y[i] - y[i + direction]);
    });
    const step = (x[index + 1] - x[index - 1]) / 2;
    const isPartOfAnother = peaks.some(({ centre, width }) => Math.abs(x[index] - centre) < width / 2);
    if (!(right - left >= LEAST_POINTS * step) || isPartOfAnother || y[index] < LEAST.noise * noise) continue;
    strongest ||= prominence;
    // The top itself is a noisy guide to the centre.
    peaks.push({
      centre: Math.min(x[index] + step, Math.max(x[index] - step, (left + right) / 2)),
      width: right - left,
      height: y[index],
    });
  }
  return peaks;
}
