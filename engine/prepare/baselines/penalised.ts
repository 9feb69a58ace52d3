// Baselines that smooth the spectrum again and again, each time with less weight on what stands above the last curve.
import type { NativeBaselines, Reweighting } from "../../../kernels/cpu/baselines/native-baselines.js";
import { interpolate, kept } from "../../../shared/numerics/interpolation.js";
import { whittaker } from "./whittaker.js";

export interface Penalised {
  lambda?: number;
  tolerance?: number;
  iterations?: number;
  asymmetry?: number;
}

/** Rewrites the weights from the residuals y − z, and returns how far from settled they are. */
type Reweigh = (y: Float64Array, z: Float64Array, weights: Float64Array, round: number) => number;

function iterate(
  y: Float64Array,
  { rule, lambda = 1e5, tolerance = 1e-3, iterations = 51, asymmetry = 0.01 }: Penalised & Pick<Reweighting, "rule">,
  native?: NativeBaselines,
): Float64Array {
  if (native) return native.penalised(y, { rule, lambda, tolerance, iterations, asymmetry });
  const reweigh = {
    asymmetric: asymmetricWeights(asymmetry),
    adaptive: adaptiveWeights,
    sample_logistic: SAMPLE_WEIGHTS,
    population_logistic: POPULATION_WEIGHTS,
  }[rule];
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

function asymmetricWeights(asymmetry: number): Reweigh {
  return (y, z, weights) => {
    let [change, size] = [0, 0];
    for (let i = 0; i < y.length; i++) {
      const weight = y[i] > z[i] ? asymmetry : 1 - asymmetry;
      change += (weight - weights[i]) ** 2;
      size += weights[i] ** 2;
      weights[i] = weight;
    }
    return Math.sqrt(change / size);
  };
}

function adaptiveWeights(y: Float64Array, z: Float64Array, weights: Float64Array, round: number): number {
  let [count, shortfall, size] = [0, 0, 0];
  for (let i = 0; i < y.length; i++) {
    size += Math.abs(y[i]);
    if (y[i] >= z[i]) continue;
    count++;
    shortfall += z[i] - y[i];
  }
  const rate = Math.min(round, 50) / shortfall;
  for (let i = 0; i < y.length; i++) weights[i] = y[i] < z[i] ? Math.exp(rate * (z[i] - y[i])) : 0;
  return count < 2 ? 0 : shortfall / size;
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
      const weight = exponent > 80 ? 0 : 1 / (1 + Math.exp(exponent));
      change += (weight - weights[i]) ** 2;
      size += weights[i] ** 2;
      weights[i] = weight;
    }
    return Math.sqrt(change / size);
  };
}

const SAMPLE_WEIGHTS = logisticWeights(true);
const POPULATION_WEIGHTS = logisticWeights(false);

/** Eilers and Boelens, "Baseline correction with asymmetric least squares smoothing" (2005). */
export function asls(y: Float64Array, settings: Penalised, native?: NativeBaselines): Float64Array {
  return iterate(y, { ...settings, rule: "asymmetric" }, native);
}

/** Zhang, Chen and Liang, Analyst 135 (2010) 1138. */
export function airpls(y: Float64Array, settings: Penalised, native?: NativeBaselines): Float64Array {
  return iterate(y, { ...settings, rule: "adaptive" }, native);
}

/** Baek, Park, Ahn and Choo, Analyst 140 (2015) 250. By a change of 2% in the weights, the curve has long settled. */
export function arpls(
  y: Float64Array,
  { lambda, tolerance = 0.02, iterations }: Penalised,
  native?: NativeBaselines,
): Float64Array {
  return iterate(y, { rule: "sample_logistic", lambda, tolerance, iterations }, native);
}

const FITSPY = { points: 1024, padding: 100, tolerance: 0.05, iterations: 10 };

/** arPLS as fitspy has it: on at most about 2,000 of the points that are not negative, with flat padding at the ends. */
export function fitspyArpls(
  x: Float64Array,
  y: Float64Array,
  { lambda }: Penalised,
  native?: NativeBaselines,
): Float64Array {
  const { padding, tolerance, iterations } = FITSPY;
  const every = Math.max(1, Math.floor(y.length / FITSPY.points));
  const dropped = new Uint8Array(y.length);
  for (let i = 0; i < y.length; i++) dropped[i] = +(i % every !== 0 || y[i] < 0);
  const used = kept(y, dropped);
  if (used.length === 0) return new Float64Array(y.length);
  const padded = new Float64Array(used.length + 2 * padding).fill(used[0]).fill(used[used.length - 1], padding);
  padded.set(used, padding);
  const whole = iterate(padded, { rule: "population_logistic", lambda, tolerance, iterations }, native);
  const curve = whole.subarray(padding, -padding);
  return used.length === y.length ? curve : interpolate(kept(x, dropped), curve, x);
}
