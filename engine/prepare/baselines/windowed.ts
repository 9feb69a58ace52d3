// Baselines that look at a window about each point, which must be wider than the peaks.
import type { NativeBaselines } from "../../../kernels/cpu/baselines/native-baselines.js";
import { interpolate } from "../../../shared/numerics/interpolation.js";
import { extended, gaussianWeights, relativeChange, runningExtreme, runningMedian, windowMeans } from "../filters.js";

/** The inner loops, which have a native form too. */
type Loops = Pick<NativeBaselines, "runningExtreme" | "naturalReach" | "clip" | "windowMeans">;

const IN_TYPESCRIPT: Loops = { runningExtreme, naturalReach, clip, windowMeans };

/** What a flat probe of that reach, pushed up from below, can touch. */
function opening(y: Float64Array, reach: number, loops = IN_TYPESCRIPT): Float64Array {
  return loops.runningExtreme(loops.runningExtreme(y, reach, 1), reach, -1);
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

function reachOf(y: Float64Array, given: number | undefined, loops: Loops, times = 1): number {
  return Math.min(y.length, given ?? times * loops.naturalReach(y));
}

/** For the orders 2, 4, 6 and 8: the weights of the pairs of neighbours at each fraction of the distance. */
const SNIP_FILTERS: [weight: number, fraction: number][][] = [
  [[1 / 2, 1]],
  [
    [-1 / 6, 1],
    [4 / 6, 1 / 2],
  ],
  [
    [1 / 20, 1],
    [-6 / 20, 2 / 3],
    [15 / 20, 1 / 3],
  ],
  [
    [-1 / 70, 1],
    [8 / 70, 3 / 4],
    [-28 / 70, 1 / 2],
    [56 / 70, 1 / 4],
  ],
];

/** Lowers each point to what its neighbours foretell of it, at one distance after another. */
function clip(curve: Float64Array, reach: number, filters: Readonly<typeof SNIP_FILTERS>): void {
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
}

/** Ryan and others, Nucl. Instrum. Methods B 34 (1988) 396; higher orders by Morháč (2009). */
export function snip(
  y: Float64Array,
  halfWindow: number | undefined,
  order: number,
  loops = IN_TYPESCRIPT,
): Float64Array {
  const reach = Math.max(1, Math.min(reachOf(y, halfWindow, loops), (y.length - 1) >> 1));
  const curve = extended(y, reach);
  loops.clip(curve, reach, SNIP_FILTERS.slice(0, order / 2));
  return curve.subarray(reach, -reach);
}

/** Perez-Pueyo, Soneira and Ruiz-Moreno, Applied Spectroscopy 64 (2010) 595. */
export function mor(y: Float64Array, halfWindow: number | undefined, loops = IN_TYPESCRIPT): Float64Array {
  const reach = reachOf(y, halfWindow, loops);
  const opened = opening(y, reach, loops);
  const [low, high] = [loops.runningExtreme(opened, reach, 1), loops.runningExtreme(opened, reach, -1)];
  for (let i = 0; i < y.length; i++) opened[i] = Math.min(opened[i], (low[i] + high[i]) / 2);
  return opened;
}

/** Kneen and Annegarn, Nucl. Instrum. Methods B 109 (1996) 209. */
export function rollingBall(y: Float64Array, halfWindow: number | undefined, loops = IN_TYPESCRIPT): Float64Array {
  const reach = reachOf(y, halfWindow, loops);
  return loops.windowMeans(extended(opening(y, reach, loops), reach), new Float64Array(2 * reach + 1).fill(1));
}

/** Friedrichs, J. Biomol. NMR 5 (1995) 147: a running median, smoothed. */
export function noiseMedian(
  y: Float64Array,
  halfWindow: number | undefined,
  sigma: number | undefined,
  loops = IN_TYPESCRIPT,
): Float64Array {
  const reach = reachOf(y, halfWindow, loops, 2);
  const medians = runningMedian(extended(y, reach), reach);
  if (sigma === 0) return medians.subarray(reach, -reach);
  return loops.windowMeans(medians, gaussianWeights(sigma ?? (2 * reach + 1) / 6, reach));
}

const SONNEVELD = { every: 20, curvature: 8e-5 };

/** Sonneveld and Visser, J. Appl. Cryst. 8 (1975) 1: a coarse sample, whose bumps are replaced by their neighbours' mean. */
export function sonneveldVisser(y: Float64Array, sweeps: number): Float64Array {
  const sample = new Float64Array(Math.ceil(y.length / SONNEVELD.every)).map((_, i) => y[i * SONNEVELD.every]);
  const allowance = SONNEVELD.curvature * sample.reduce((a, b) => Math.max(a, b));
  for (let sweep = 0; sweep < sweeps; sweep++) {
    for (let i = 1; i < sample.length - 1; i++) {
      const mean = (sample[i - 1] + sample[i + 1]) / 2;
      if (sample[i] > mean + allowance) sample[i] = mean;
    }
  }
  const places = new Float64Array(y.length);
  for (let i = 0; i < y.length; i++) places[i] = Math.min(i / SONNEVELD.every, sample.length - 1);
  return interpolate(
    sample.map((_, i) => i),
    sample,
    places,
  );
}
