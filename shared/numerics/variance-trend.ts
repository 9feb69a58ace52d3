// How the variance of noise changes with the signal and along a spectrum, by maximum likelihood for Gaussian noise.
// "Evidence" is twice the logarithm of a likelihood ratio, as if the squares were independent.

/** One spectrum's squared noise, point by point. */
export interface NoiseSquares {
  squares: Float64Array;
  /** The signal at each. */
  level: Float64Array;
  /** The variance that is expected of each, up to a factor; the same for all if left out. */
  assumed?: Float64Array;
}

/** The variance is scale·(1 + slope·(level − origin)), with a scale for each spectrum. */
export interface VarianceTrend {
  origin: number;
  slope: number;
  scales: number[];
  /** For this trend against the assumed variance. */
  evidence: number;
}

/** The means over the points of one spectrum whose height above its lowest level is in one octave. */
interface Bin {
  count: number;
  square: number;
  level: number;
  assumed: number;
}

const OCTAVES = 14;
/** The range of ln(variance at the highest level / variance at the lowest) that is searched. */
const LOG_RATIO = { least: -4, most: 16 };
const HALVINGS = 7;
const STRETCHES = 8;
/** Squares further apart than this many points are taken as independent. */
const BATCH = 12;

export function fitVarianceTrend(spectra: readonly NoiseSquares[]): VarianceTrend {
  const ranges = spectra.map(({ level }) => rangeOf(level));
  const binned = spectra.map((spectrum, at) => binsOf(spectrum, ranges[at]));
  const origin = Math.min(...ranges.map(([low]) => low));
  const span = Math.max(...ranges.map(([, high]) => high)) - origin;
  const slopeAt = (logRatio: number): number => (span > 0 ? Math.expm1(logRatio) / span : 0);
  const shapeAt = (logRatio: number): ((bin: Bin) => number) => {
    const slope = slopeAt(logRatio);
    return ({ level }) => 1 + slope * (level - origin);
  };
  let best = { logRatio: 0, deviance: devianceOf(binned, shapeAt(0)) };
  const attempt = (logRatio: number): void => {
    const deviance = devianceOf(binned, shapeAt(logRatio));
    if (deviance < best.deviance) best = { logRatio, deviance };
  };
  for (let logRatio = LOG_RATIO.least; logRatio <= LOG_RATIO.most; logRatio += 2) attempt(logRatio);
  for (let halving = 0; halving < HALVINGS; halving++) {
    const { logRatio } = best;
    attempt(logRatio - 2 ** -halving);
    attempt(logRatio + 2 ** -halving);
  }
  return {
    origin,
    slope: slopeAt(best.logRatio),
    scales: binned.map((bins) => scaleOf(bins, shapeAt(best.logRatio))),
    evidence: devianceOf(binned, ({ assumed }) => assumed) - best.deviance,
  };
}

/** The mean of squares that should be 1 throughout, in equal stretches of the spectra; and the evidence that they differ. */
export function fitStretches(spectra: readonly Float64Array[]): { factors: number[]; evidence: number } {
  const [sums, counts] = [new Float64Array(STRETCHES), new Float64Array(STRETCHES)];
  for (const squares of spectra) {
    for (let i = 0; i < squares.length; i++) {
      const stretch = Math.floor((i * STRETCHES) / squares.length);
      sums[stretch] += squares[i];
      counts[stretch]++;
    }
  }
  const mean = sums.reduce((a, b) => a + b) / counts.reduce((a, b) => a + b);
  const factors = Array.from(sums, (sum, stretch) => Math.max(Number.EPSILON, sum / counts[stretch] / mean));
  return { factors, evidence: factors.reduce((sum, factor, stretch) => sum - counts[stretch] * Math.log(factor), 0) };
}

/** The factor of the stretch that holds point `i` of `count`. */
export function factorAt(factors: readonly number[], i: number, count: number): number {
  return factors[Math.floor((i * factors.length) / count)];
}

/**
 * What evidence must be divided by, as squares that should be 1 throughout are correlated or have long tails: the
 * variance of their sums in batches, over that for independent Gaussian noise.
 */
export function overdispersion(spectra: readonly Float64Array[]): number {
  let deviations = 0;
  let count = 0;
  for (const squares of spectra) {
    for (let end = BATCH; end <= squares.length; end += BATCH) {
      let sum = -BATCH;
      for (let i = end - BATCH; i < end; i++) sum += squares[i];
      deviations += sum * sum;
      count += BATCH;
    }
  }
  return Math.max(1, deviations / (2 * count) || 1);
}

export function rangeOf(values: Float64Array): [low: number, high: number] {
  let low = Infinity;
  let high = -Infinity;
  for (let i = 0; i < values.length; i++) {
    if (values[i] < low) low = values[i];
    if (values[i] > high) high = values[i];
  }
  return [low, high];
}

function binsOf({ squares, level, assumed }: NoiseSquares, [low, high]: [number, number]): Bin[] {
  const sums = new Float64Array(4 * (OCTAVES + 1));
  const perLevel = high > low ? (2 ** OCTAVES - 1) / (high - low) : 0;
  for (let i = 0; i < squares.length; i++) {
    const at = 4 * (32 - Math.clz32((level[i] - low) * perLevel));
    sums[at]++;
    sums[at + 1] += squares[i];
    sums[at + 2] += level[i] - low;
    sums[at + 3] += assumed ? assumed[i] : 1;
  }
  const bins: Bin[] = [];
  for (let at = 0; at < sums.length; at += 4) {
    const count = sums[at];
    if (count > 0)
      bins.push({
        count,
        square: sums[at + 1] / count,
        level: low + sums[at + 2] / count,
        assumed: sums[at + 3] / count,
      });
  }
  return bins;
}

function scaleOf(bins: readonly Bin[], shape: (bin: Bin) => number): number {
  let sum = 0;
  let count = 0;
  for (const bin of bins) {
    sum += (bin.count * bin.square) / shape(bin);
    count += bin.count;
  }
  return sum / count;
}

/** −2·ln(likelihood) up to a constant, with each spectrum at its best scale. */
function devianceOf(binned: readonly Bin[][], shape: (bin: Bin) => number): number {
  let deviance = 0;
  for (const bins of binned) {
    const scale = scaleOf(bins, shape);
    for (const bin of bins) deviance += bin.count * Math.log(scale * shape(bin));
  }
  return deviance;
}
