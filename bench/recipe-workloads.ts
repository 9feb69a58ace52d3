// peaks5 under other recipes, each with spectra of the kind that it is meant for.
import { seededRandom } from "../shared/numerics/random.js";
import { generatePeaks5, PEAKS5_START, PEAKS5_X } from "./peaks5.js";

type Random = ReturnType<typeof seededRandom>;
type Peak = Record<"ampli" | "x0" | "fwhm" | "alpha", number>;

export interface RecipeWorkload {
  title: string;
  /** The most that it should cost, in times peaks5 with starts. */
  target?: number;
  recipe: Record<string, unknown>;
  /** One after another, on `PEAKS5_X`. */
  spectra(count: number): Float64Array;
}

const POINTS = PEAKS5_X.length;
const NAMES = ["p1", "p2", "p3", "p4", "p5"];
const NOISE = 5;
/** How far a centre's bounds are from its start. */
const WINDOW = 15;
/** A Voigt peak whose two widths are equal is 1.64 times as wide as each. */
const VOIGT_PART = 1 / 1.64;
const SPIKE = { every: 10, least: 2000, most: 5000 };

function peakOf(name: string, read: (column: string) => number): Peak {
  const [ampli, x0, fwhm, alpha] = ["ampli", "x0", "fwhm", "alpha"].map((each) => read(`${name}_${each}`));
  return { ampli, x0, fwhm, alpha };
}

function model(peak: (start: Peak) => object, hasLineStarts = true): Record<string, unknown> {
  const startOf = (name: string): Peak => peakOf(name, (column) => PEAKS5_START[column]);
  const line = hasLineStarts ? { intercept: PEAKS5_START.bg_intercept, slope: PEAKS5_START.bg_slope } : {};
  return {
    ...Object.fromEntries(NAMES.map((name) => [name, { type: "pseudovoigt", ...peak(startOf(name)) }])),
    bg: { type: "linear", ...line },
  };
}

const plain = (count: number): Float64Array => generatePeaks5(count).batch.y;

/** On a broad hump, and with a cosmic ray in every tenth spectrum. */
function withHumpAndSpikes(count: number): Float64Array {
  const random = seededRandom(2);
  const hump = PEAKS5_X.map((x) => 200 * Math.exp(-(((x - 700) / 400) ** 2)));
  const y = plain(count).map((value, i) => value + hump[i % POINTS]);
  for (let row = 0; row < count; row += SPIKE.every)
    y[row * POINTS + Math.floor(random.uniform(10, POINTS - 10))] += random.uniform(SPIKE.least, SPIKE.most);
  return y;
}

/** The peaks of peaks5 in another shape, or with another noise. */
function redrawn(
  count: number,
  shape: (offset: number, peak: Peak) => number,
  observe: (mean: number, random: Random) => number,
): Float64Array {
  const { batch, truth } = generatePeaks5(count);
  const random = seededRandom(3);
  for (let row = 0; row < count; row++) {
    const peaks = NAMES.map((name) => peakOf(name, (column) => truth[column][row]));
    const means = PEAKS5_X.map((x) => truth.bg_intercept[row] + truth.bg_slope[row] * x);
    for (const peak of peaks) {
      const scale = peak.ampli / shape(0, peak);
      for (let i = 0; i < POINTS; i++) means[i] += scale * shape(PEAKS5_X[i] - peak.x0, peak);
    }
    for (let i = 0; i < POINTS; i++) batch.y[row * POINTS + i] = observe(means[i], random);
  }
  return batch.y;
}

function pseudoVoigt(offset: number, { fwhm, alpha }: Peak): number {
  const square = 4 * (offset / fwhm) ** 2;
  return alpha * Math.exp(-Math.LN2 * square) + (1 - alpha) / (1 + square);
}

/** The Gaussian at steps of a quarter of its width, at which the trapezoid rule gives the convolution to about 1e-4. */
const GAUSSIAN_NODES = Array.from({ length: 17 }, (_, k) => 2 ** (-((k - 8) ** 2) / 4));

function voigt(offset: number, { fwhm }: Peak): number {
  const inHalfWidths = (2 * offset) / (VOIGT_PART * fwhm);
  let sum = 0;
  for (let k = 0; k < GAUSSIAN_NODES.length; k++) sum += GAUSSIAN_NODES[k] / (1 + (inHalfWidths - (k - 8) / 2) ** 2);
  return sum;
}

/** By inversion, in parts small enough that the chance of no count does not underflow. */
function poissonCount(mean: number, random: Random): number {
  if (mean > 500) return poissonCount(500, random) + poissonCount(mean - 500, random);
  let count = 0;
  let chance = Math.exp(-mean);
  for (let left = random.uniform(0, 1) - chance; left > 0 && chance > 0; left -= chance) chance *= mean / ++count;
  return count;
}

const windowOf = (x0: number): object => ({ min: x0 - WINDOW, max: x0 + WINDOW });
const WITH_STARTS = model((start) => start);

export const RECIPE_WORKLOADS: Record<string, RecipeWorkload> = {
  starts: { title: "peaks5 with starts", recipe: { model: WITH_STARTS }, spectra: plain },
  centres: {
    title: "Only x0 and its bounds",
    target: 1.5,
    recipe: { model: model(({ x0 }) => ({ x0: { value: x0, ...windowOf(x0) } }), false) },
    spectra: plain,
  },
  windows: {
    title: "Only the bounds of x0",
    recipe: { model: model(({ x0 }) => ({ x0: windowOf(x0) }), false) },
    spectra: plain,
  },
  nothing: { title: "No starts at all", recipe: { model: model(() => ({}), false) }, spectra: plain },
  baseline: {
    title: "arPLS and spikes",
    target: 2.5,
    recipe: { model: WITH_STARTS, prepare: { baseline: "arpls", spikes: true } },
    spectra: withHumpAndSpikes,
  },
  poisson: {
    title: "Poisson loss",
    target: 2,
    recipe: { model: WITH_STARTS, fit: { loss: "poisson" } },
    spectra: (count) => redrawn(count, pseudoVoigt, poissonCount),
  },
  voigt: {
    title: "Five Voigt peaks",
    target: 3.5,
    recipe: {
      model: model(({ ampli, x0, fwhm }) => ({ type: "voigt", ampli, x0, fwhm_g: 0.6 * fwhm, fwhm_l: 0.6 * fwhm })),
    },
    spectra: (count) => redrawn(count, voigt, (mean, random) => mean + NOISE * random.normal()),
  },
};
