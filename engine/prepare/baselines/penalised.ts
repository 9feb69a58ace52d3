// Baselines that smooth the spectrum again and again, each time with less weight on what stands above the last curve.
import { interpolate, kept } from "../../../shared/numerics/interpolation.js";
import { whittaker } from "./whittaker.js";

export interface Penalised {
  lambda?: number;
  tolerance?: number;
  iterations?: number;
}

/** Rewrites the weights from the residuals y − z, and returns how far from settled they are. */
type Reweigh = (y: Float64Array, z: Float64Array, weights: Float64Array, round: number) => number;

function iterate(
  y: Float64Array,
  { lambda = 1e5, tolerance = 1e-3, iterations = 51 }: Penalised,
  reweigh: Reweigh,
): Float64Array {
  const memory = new Float64Array(4 * y.length);
  const [z, weights, work] = [
    memory.subarray(0, y.length),
    memory.subarray(y.length, 2 * y.length).fill(1),
    memory.subarray(2 * y.length),
  ];
  for (let round = 1; round <= iterations; round++) {
    whittaker(y, weights, lambda, z, work);
    if (round === iterations || !(reweigh(y, z, weights, round) >= tolerance)) break;
  }
  return z;
}

/** Eilers and Boelens, "Baseline correction with asymmetric least squares smoothing" (2005). */
export function asls(
  values: Float64Array,
  { asymmetry = 0.01, ...settings }: Penalised & { asymmetry?: number },
): Float64Array {
  return iterate(values, settings, (y, z, weights) => {
    let [change, size] = [0, 0];
    for (let i = 0; i < y.length; i++) {
      const weight = y[i] > z[i] ? asymmetry : 1 - asymmetry;
      change += (weight - weights[i]) ** 2;
      size += weights[i] ** 2;
      weights[i] = weight;
    }
    return Math.sqrt(change / size);
  });
}

/** Zhang, Chen and Liang, Analyst 135 (2010) 1138. */
export function airpls(values: Float64Array, settings: Penalised): Float64Array {
  const size = values.reduce((sum, value) => sum + Math.abs(value), 0);
  return iterate(values, settings, (y, z, weights, round) => {
    let [count, shortfall] = [0, 0];
    for (let i = 0; i < y.length; i++) {
      if (y[i] >= z[i]) continue;
      count++;
      shortfall += z[i] - y[i];
    }
    const rate = Math.min(round, 50) / shortfall;
    for (let i = 0; i < y.length; i++) weights[i] = y[i] < z[i] ? Math.exp(rate * (z[i] - y[i])) : 0;
    return count < 2 ? 0 : shortfall / size;
  });
}

/** A logistic step at twice the noise above the curve, the noise being judged from the points below it. */
function logisticWeights(isSample: boolean): Reweigh {
  return (y, z, weights) => {
    let count = 0;
    let sum = 0;
    let squares = 0;
    for (let i = 0; i < y.length; i++) {
      // Arithmetic in place of a branch, which would be mispredicted at every other point.
      const isBelow = +(y[i] < z[i]);
      const shortfall = isBelow * (y[i] - z[i]);
      count += isBelow;
      sum += shortfall;
      squares += shortfall * shortfall;
    }
    const mean = sum / count;
    const deviation = Math.sqrt((squares - sum * mean) / (isSample ? count - 1 : count));
    if (!(deviation > 0)) return 0;
    const [rate, step] = [2 / deviation, 2 * deviation - mean];
    let change = 0;
    let size = 0;
    for (let i = 0; i < y.length; i++) {
      const exponent = rate * (y[i] - z[i] - step);
      const weight = exponent > 80 ? 0 : Math.fround(1 / (1 + Math.exp(exponent)));
      change += (weight - weights[i]) ** 2;
      size += weights[i] ** 2;
      weights[i] = weight;
    }
    return Math.sqrt(change / size);
  };
}

const SAMPLE_WEIGHTS = logisticWeights(true);
const POPULATION_WEIGHTS = logisticWeights(false);

/** Baek, Park, Ahn and Choo, Analyst 140 (2015) 250. By a change of 2% in the weights, the curve has long settled. */
export function arpls(y: Float64Array, { tolerance = 0.02, ...settings }: Penalised): Float64Array {
  return iterate(y, { tolerance, ...settings }, SAMPLE_WEIGHTS);
}

const FITSPY = { points: 1024, padding: 100, tolerance: 0.05, iterations: 10 };

/** arPLS as fitspy has it: on at most about 2,000 of the points that are not negative, with flat padding at the ends. */
export function fitspyArpls(x: Float64Array, y: Float64Array, { lambda }: Penalised): Float64Array {
  const { padding, tolerance, iterations } = FITSPY;
  const every = Math.max(1, Math.floor(y.length / FITSPY.points));
  const dropped = new Uint8Array(y.length);
  for (let i = 0; i < y.length; i++) dropped[i] = +(i % every !== 0 || y[i] < 0);
  const used = kept(y, dropped);
  if (used.length === 0) return new Float64Array(y.length);
  const padded = new Float64Array(used.length + 2 * padding).fill(used[0]).fill(used[used.length - 1], padding);
  padded.set(used, padding);
  const curve = iterate(padded, { lambda, tolerance, iterations }, POPULATION_WEIGHTS).subarray(padding, -padding);
  return used.length === y.length ? curve : interpolate(kept(x, dropped), curve, x);
}
