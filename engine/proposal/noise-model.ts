import { median, spreadRows } from "../../shared/numerics/robust.js";
import { noiseDeviation } from "../prepare/noise.js";
import { Bumps } from "./bumps.js";

/** How many spectra the noise is measured on. */
const MOST_MEASURED = 64;
/** Counts have a variance equal to their mean. The estimate is allowed this factor either way. */
const POISSON_SLACK = 1.4;

export type NoiseModel = "sigma" | "counts" | "unknown";

function someOf(spectra: readonly Float64Array[]): Float64Array[] {
  return Array.from(spreadRows(spectra.length, MOST_MEASURED), (row) => spectra[row]);
}

/** The standard deviation of a typical spectrum's noise, if that is white. */
export function typicalNoise(spectra: readonly Float64Array[]): number {
  return median(someOf(spectra).map(noiseDeviation));
}

/** The same, as bumps of this reach see it, correlated or not. Differences between spectra are free of the lines they share. */
export function noiseBetween(spectra: readonly Float64Array[], reach: number): number {
  const twos = spectra[0].map(() => 2);
  const scatters = Array.from(spreadRows(spectra.length - 1, MOST_MEASURED), (row) => {
    const difference = spectra[row].map((value, i) => value - spectra[row + 1][i]);
    return new Bumps(difference, twos).scatter(reach);
  });
  return median(scatters);
}

/** What is known of the noise: the file's own sigma, that the values are counts, or nothing. */
export function proposeNoise(spectra: readonly Float64Array[], hasSigma: boolean): NoiseModel {
  if (hasSigma) return "sigma";
  const some = someOf(spectra);
  if (!some.every((y) => y.every((value) => value >= 0 && Number.isInteger(value)))) return "unknown";
  // Anscombe's transform gives counts a standard deviation of 1.
  const variance = typicalNoise(some.map((y) => y.map((count) => 2 * Math.sqrt(count + 3 / 8)))) ** 2;
  return Math.abs(Math.log(variance)) < Math.log(POISSON_SLACK) ? "counts" : "unknown";
}
