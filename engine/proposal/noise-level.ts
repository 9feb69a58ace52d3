import { median, spreadRows } from "../../shared/numerics/robust.js";
import { noiseDeviation } from "../prepare/noise.js";
import { Bumps } from "./bumps.js";

/** How many spectra the noise is measured on. */
const MOST_MEASURED = 64;

function someOf(spectra: readonly Float64Array[]): Float64Array[] {
  return Array.from(spreadRows(spectra.length, MOST_MEASURED), (row) => spectra[row]);
}

/** The standard deviation of a typical spectrum's noise, if that is white. */
export function typicalNoise(spectra: readonly Float64Array[]): number {
  return median(someOf(spectra).map((y) => noiseDeviation(y)));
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
