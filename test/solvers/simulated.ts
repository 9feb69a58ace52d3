import { readFileSync } from "node:fs";
import { type Random, seededRandom } from "../../shared/numerics/random.js";
import { spectrum } from "../engine/fitting.js";

export const PEERS = JSON.parse(readFileSync(new URL("peer-answers.json", import.meta.url), "utf8"));
export const DECAY = { d: { formula: "a * exp(-k * x)", a: 10, k: 1 } };

export function peerSpectrum(name: string, sigma?: number) {
  return spectrum(PEERS.x, PEERS[name].y, sigma && PEERS.x.map(() => sigma));
}

const TRUTH = { p_ampli: 12, p_x0: 50, p_fwhm: 20, b_c: 2 };
export const PEAK = {
  p: { type: "gaussian", ampli: 14, x0: 48, fwhm: 17 },
  b: { type: "constant", c: { value: 2.2, min: 0 } },
};

/** Spectra of `TRUTH`, each point passed through `noisy`. */
export function peaks(count: number, points: number, noisy: (clean: number, random: Random) => number, sigma?: number) {
  const random = seededRandom(count);
  const x = Float64Array.from({ length: points }, (_, i) => (100 * i) / (points - 1));
  const clean = x.map((at) => TRUTH.b_c + TRUTH.p_ampli * 2 ** (-4 * ((at - TRUTH.p_x0) / TRUTH.p_fwhm) ** 2));
  const y = Float64Array.from({ length: count * points }, (_, i) => noisy(clean[i % points], random));
  return { count, points, axes: { x }, y, sigma: sigma && y.map(() => sigma), variables: {} };
}

export function counted(mean: number, random: Random): number {
  let count = 0;
  for (let product = random.uniform(0, 1); product > Math.exp(-mean); product *= random.uniform(0, 1)) count++;
  return count;
}

/** For each true value, how many binomial standard deviations its intervals' coverage is from `rate`. */
export function coverageMisses(rows, rate: number, interval: (row, column: string) => number[]): number[] {
  return Object.entries(TRUTH).map(([column, truth]) => {
    const covering = rows.map((row) => interval(row, column)).filter(([low, high]) => low <= truth && truth <= high);
    return Math.abs(covering.length / rows.length - rate) / Math.sqrt((rate * (1 - rate)) / rows.length);
  });
}
