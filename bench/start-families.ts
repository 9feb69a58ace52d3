// Spectra whose lines are hard to find with no starts. The curves are computed here, without fitmill's own models.
import { type Random, seededRandom } from "../shared/numerics/random.js";
import type { SpectrumBatch } from "../shared/spectra.js";

export type LineType = "gaussian" | "lorentzian" | "pseudovoigt";

/** In units of the noise, and of an axis that runs from 0 to 1. */
export interface Line {
  ampli: number;
  x0: number;
  fwhm: number;
}

interface Family {
  /** How many peaks the model has. A spectrum may have fewer. */
  peaks: number;
  isCurved?: boolean;
  lines(random: Random): Line[];
}

export interface Sample {
  batch: SpectrumBatch & { y: Float64Array };
  /** From left to right, in the units of the data. */
  lines: Line[];
  /** The background's coefficients of t, which runs from −1 to 1. */
  background: number[];
  noise: number;
}

const ALPHA = { gaussian: 1, lorentzian: 0, pseudovoigt: 0.5 };
/** The first x, and the span. */
const AXES = [
  [400, 200],
  [-1, 2],
  [1e-6, 3e-6],
  [20_000, 5000],
];

function between(random: Random, low: number, high: number): number {
  return low * (high / low) ** random.uniform(0, 1);
}

function lineAt(random: Random, from: number, to: number, widest = 0.08): Line {
  return { ampli: between(random, 8, 300), x0: random.uniform(from, to), fwhm: between(random, 0.02, widest) };
}

function withShoulder(random: Random, from: number, to: number): Line[] {
  const main = { ...lineAt(random, from, to), ampli: between(random, 60, 600), fwhm: between(random, 0.04, 0.1) };
  const x0 = main.x0 + Math.sign(random.normal()) * main.fwhm * random.uniform(0.6, 1.2);
  return [main, { ampli: main.ampli * random.uniform(0.2, 0.6), x0, fwhm: main.fwhm * random.uniform(0.7, 1.2) }];
}

export const FAMILIES = {
  "a line on a curved background": { peaks: 1, isCurved: true, lines: (random) => [lineAt(random, 0.1, 0.9, 0.15)] },
  "three lines on a curved background": {
    peaks: 3,
    isCurved: true,
    lines: (random) => [lineAt(random, 0.1, 0.3), lineAt(random, 0.4, 0.6), lineAt(random, 0.7, 0.9)],
  },
  "a shoulder": { peaks: 2, lines: (random) => withShoulder(random, 0.3, 0.7) },
  "a shoulder and two more lines": {
    peaks: 4,
    lines: (random) => [lineAt(random, 0.1, 0.2), ...withShoulder(random, 0.45, 0.55), lineAt(random, 0.8, 0.9)],
  },
  "a peak beside a dip": {
    peaks: 2,
    lines(random) {
      const [peak, dip] = [lineAt(random, 0.35, 0.65), lineAt(random, 0, 1)];
      const gap = Math.sign(random.normal()) * Math.max(peak.fwhm, dip.fwhm) * random.uniform(1, 3.5);
      return [peak, { ...dip, ampli: -dip.ampli, x0: peak.x0 + gap }];
    },
  },
  "a phase that comes and goes": {
    peaks: 3,
    lines(random) {
      const phase = random.normal() > 0 ? [lineAt(random, 0.1, 0.3), lineAt(random, 0.7, 0.9)] : [];
      return [lineAt(random, 0.4, 0.6), ...phase];
    },
  },
} satisfies Record<string, Family>;

export type FamilyName = keyof typeof FAMILIES;

/** Peaks `p1`, `p2`… and a background, with no starts. */
export function familyModel(name: FamilyName, type: string): Record<string, Record<string, unknown>> {
  const { peaks, isCurved }: Family = FAMILIES[name];
  return {
    ...Object.fromEntries(Array.from({ length: peaks }, (_, i) => [`p${i + 1}`, { type }])),
    bg: isCurved ? { type: "polynomial", degree: 2 } : { type: "linear" },
  };
}

/** Each depends only on the seed and its own number, and has an axis, a length and a noise of its own. */
export function generateFamily(name: FamilyName, type: LineType, count: number, seed: number): Sample[] {
  const family: Family = FAMILIES[name];
  return Array.from({ length: count }, (_, row) => {
    const random = seededRandom(seed, row);
    const [first, span] = AXES[row % AXES.length];
    const points = Math.round(between(random, 200, 600));
    const noise = between(random, 1e-3, 1e3);
    const bend = family.isCurved ? Math.sign(random.normal()) * between(random, 10, 500) : 0;
    const background = [1000, random.uniform(-100, 100), bend].map((term) => term * noise);
    const lines = family
      .lines(random)
      .map(({ ampli, x0, fwhm }) => ({ ampli: ampli * noise, x0: first + span * x0, fwhm: span * fwhm }))
      .sort((a, b) => a.x0 - b.x0);
    const x = Float64Array.from({ length: points }, (_, i) => first + (span * i) / (points - 1));
    const y = x.map((at) => {
      const t = (2 * (at - first)) / span - 1;
      const peaks = lines.reduce((sum, line) => sum + lineValue(type, line, at), 0);
      return background[0] + background[1] * t + background[2] * t * t + peaks + noise * random.normal();
    });
    return { batch: { count: 1, points, axes: { x }, y, variables: {} }, lines, background, noise };
  });
}

export function lineValue(type: LineType, { ampli, x0, fwhm }: Line, x: number): number {
  const square = 4 * ((x - x0) / fwhm) ** 2;
  return ampli * (ALPHA[type] * Math.exp(-Math.LN2 * square) + (1 - ALPHA[type]) / (1 + square));
}
