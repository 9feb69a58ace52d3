/** An ensemble's stored places. Each is `width` numbers: the free parameters, then ln P. */
export interface Chain {
  walkers: number;
  width: number;
  /** Steps between stored ones. The kth stored, from 0, is step (k + 1)·thinning. */
  thinning: number;
  length: number;
  /** By stored step, then walker. */
  values: Float64Array;
  /** The moves accepted up to each stored step. */
  accepted: number[];
}

/** Sokal's window: the sum over lags ends at this many autocorrelation times. */
const WINDOW = 5;
/** The burn-in, in autocorrelation times. */
const BURN_IN = 3;

export function newChain(walkers: number, width: number, capacity: number): Chain {
  return { walkers, width, thinning: 1, length: 0, values: new Float64Array(capacity * walkers * width), accepted: [] };
}

/** Offers the ensemble after a step. A full chain drops every other entry, so that its memory is bounded. */
export function record(chain: Chain, step: number, ensemble: Float64Array, accepted: number): void {
  const size = ensemble.length;
  if (step % chain.thinning === 0 && (chain.length + 1) * size > chain.values.length) {
    chain.length >>= 1;
    chain.thinning *= 2;
    for (let k = 0; k < chain.length; k++) chain.values.copyWithin(k * size, (2 * k + 1) * size, (2 * k + 2) * size);
    chain.accepted = chain.accepted.filter((_, k) => k % 2 === 1);
  }
  if (step % chain.thinning !== 0) return;
  chain.values.set(ensemble, chain.length++ * size);
  chain.accepted.push(accepted);
}

/** In stored steps: how many to drop, and the longest autocorrelation time of the rest, with the parameter that has it. */
export interface Mixing {
  burnIn: number;
  time: number;
  slowest: number;
}

export function measureMixing(chain: Chain, moving: readonly number[]): Mixing {
  const longest = (first: number): Mixing => {
    const times = moving.map((parameter) => autocorrelationTime(chain, parameter, first));
    const time = Math.max(...times);
    return { burnIn: first, time, slowest: moving[times.indexOf(time)] };
  };
  const half = chain.length >> 1;
  return longest(Math.min(half, Math.ceil(BURN_IN * longest(half).time)));
}

/** Deviations are from the whole ensemble's mean, not each walker's, so that a stuck or drifting walker shows. */
function autocorrelationTime({ values, walkers, width, length }: Chain, parameter: number, first: number): number {
  const series = new Float64Array((length - first) * walkers);
  gatherDeviations(values, first * walkers * width + parameter, width, series);
  const variance = overlap(series, 0);
  if (!(variance > 0 && variance < Infinity)) return length - first;
  // Summed over every lag the covariances cancel, so it is the greatest partial sum that counts.
  let [time, greatest] = [1, 1];
  for (let next = 1; next < length - first && next <= WINDOW * greatest; ) {
    // The further out, the smoother: one lag then stands for its neighbours on both sides.
    const reach = next >> 3;
    time += (2 * (2 * reach + 1) * overlap(series, (next + reach) * walkers)) / variance;
    next += 2 * reach + 1;
    greatest = Math.max(greatest, time);
  }
  return greatest;
}

function gatherDeviations(values: Float64Array, from: number, stride: number, series: Float64Array): void {
  let sum = 0;
  for (let i = 0, at = from; i < series.length; i++, at += stride) {
    series[i] = values[at];
    sum += values[at];
  }
  const mean = sum / series.length;
  for (let i = 0; i < series.length; i++) series[i] -= mean;
}

/** Σ series[i]·series[i + shift], in four sums that do not wait for each other. */
function overlap(series: Float64Array, shift: number): number {
  const end = series.length - shift;
  let a = 0;
  let b = 0;
  let c = 0;
  let d = 0;
  let i = 0;
  for (; i + 3 < end; i += 4) {
    a += series[i] * series[i + shift];
    b += series[i + 1] * series[i + shift + 1];
    c += series[i + 2] * series[i + shift + 2];
    d += series[i + 3] * series[i + shift + 3];
  }
  for (; i < end; i++) a += series[i] * series[i + shift];
  return a + b + c + d;
}
