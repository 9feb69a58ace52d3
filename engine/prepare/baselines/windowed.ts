// Baselines that look at a window about each point, which must be wider than the peaks.
import { interpolate } from "../../../shared/numerics/interpolation.js";
import { extended, gaussianWeights, relativeChange, runningExtreme, smooth } from "../filters.js";

/** What a flat probe of that reach, pushed up from below, can touch. */
function opening(y: Float64Array, reach: number): Float64Array {
  return runningExtreme(runningExtreme(y, reach, 1), reach, -1);
}

/** The least reach from which the opening stays the same three times running (Perez-Pueyo and others, 2010). */
function naturalReach(y: Float64Array): number {
  let last = opening(y, 1);
  let reach = 1;
  for (let unchanged = 0; reach + 1 < (y.length - 1) >> 1; ) {
    const next = opening(y, ++reach);
    unchanged = relativeChange(last, next) < 1e-6 ? unchanged + 1 : 0;
    if (unchanged === 3) return reach - 3;
    last = next;
  }
  return reach;
}

function reachOf(y: Float64Array, given: number | undefined, times = 1): number {
  return Math.min(y.length, given ?? times * naturalReach(y));
}

/** By order, the weights of the pairs of neighbours at each fraction of the distance, as [weight, fraction]. */
const SNIP_FILTERS: Record<number, [number, number][]> = {
  2: [[1 / 2, 1]],
  4: [
    [-1 / 6, 1],
    [4 / 6, 1 / 2],
  ],
  6: [
    [1 / 20, 1],
    [-6 / 20, 2 / 3],
    [15 / 20, 1 / 3],
  ],
  8: [
    [-1 / 70, 1],
    [8 / 70, 3 / 4],
    [-28 / 70, 1 / 2],
    [56 / 70, 1 / 4],
  ],
};

/** Ryan and others, Nucl. Instrum. Methods B 34 (1988) 396; higher orders by Morháč (2009). */
export function snip(y: Float64Array, halfWindow: number | undefined, order: number): Float64Array {
  const reach = Math.max(1, Math.min(reachOf(y, halfWindow), (y.length - 1) >> 1));
  const filters = Object.entries(SNIP_FILTERS).flatMap(([own, filter]) => (Number(own) <= order ? [filter] : []));
  const curve = extended(y, reach);
  const last = new Float64Array(curve.length);
  for (let distance = 1; distance <= reach; distance++) {
    last.set(curve);
    for (let i = distance; i < curve.length - distance; i++) {
      let ceiling = -Infinity;
      for (const filter of filters) {
        let sum = 0;
        for (const pair of filter) {
          const offset = Math.floor(distance * pair[1] + 1e-9);
          sum += pair[0] * (last[i - offset] + last[i + offset]);
        }
        ceiling = Math.max(ceiling, sum);
      }
      curve[i] = Math.min(last[i], ceiling);
    }
  }
  return curve.subarray(reach, -reach);
}

/** Perez-Pueyo, Soneira and Ruiz-Moreno, Applied Spectroscopy 64 (2010) 595. */
export function mor(y: Float64Array, halfWindow: number | undefined): Float64Array {
  const reach = reachOf(y, halfWindow);
  const opened = opening(y, reach);
  const [low, high] = [runningExtreme(opened, reach, 1), runningExtreme(opened, reach, -1)];
  return opened.map((value, i) => Math.min(value, (low[i] + high[i]) / 2));
}

/** Kneen and Annegarn, Nucl. Instrum. Methods B 109 (1996) 209. */
export function rollingBall(y: Float64Array, halfWindow: number | undefined): Float64Array {
  const reach = reachOf(y, halfWindow);
  return smooth(extended(opening(y, reach), reach), new Array(2 * reach + 1).fill(1)).subarray(reach, -reach);
}

/** Friedrichs, J. Biomol. NMR 5 (1995) 147: a running median, smoothed. */
export function noiseMedian(y: Float64Array, halfWindow: number | undefined, sigma: number | undefined): Float64Array {
  const reach = reachOf(y, halfWindow, 2);
  const padded = extended(y, reach);
  const window = new Float64Array(2 * reach + 1);
  const medians = padded.map((_, i) => {
    for (let k = 0; k < window.length; k++) window[k] = padded[Math.min(padded.length - 1, Math.max(0, i + k - reach))];
    return window.sort()[reach];
  });
  return (sigma === 0 ? medians : smooth(medians, gaussianWeights(sigma ?? window.length / 6, reach))).subarray(
    reach,
    -reach,
  );
}

const SONNEVELD = { every: 20, curvature: 8e-5 };

/** Sonneveld and Visser, J. Appl. Cryst. 8 (1975) 1: a coarse sample, whose bumps are replaced by their neighbours' mean. */
export function sonneveldVisser(y: Float64Array, sweeps: number): Float64Array {
  const sample = y.filter((_, i) => i % SONNEVELD.every === 0);
  const allowance = SONNEVELD.curvature * sample.reduce((a, b) => Math.max(a, b));
  for (let sweep = 0; sweep < sweeps; sweep++) {
    for (let i = 1; i < sample.length - 1; i++) {
      const mean = (sample[i - 1] + sample[i + 1]) / 2;
      if (sample[i] > mean + allowance) sample[i] = mean;
    }
  }
  return interpolate(
    sample.map((_, i) => i),
    sample,
    y.map((_, i) => Math.min(i / SONNEVELD.every, sample.length - 1)),
  );
}
