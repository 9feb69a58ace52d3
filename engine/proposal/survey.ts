import { bridge, interpolate } from "../../shared/numerics/interpolation.js";
import { median } from "../../shared/numerics/robust.js";
import { expandPrepare } from "../../shared/recipe/prepare-schema.js";
import { type SpectrumBatch, sliceBatch } from "../../shared/spectra.js";
import { noiseDeviation } from "../prepare/noise.js";
import { PointPicker } from "../prepare/points.js";
import { markSpikes } from "../prepare/spikes.js";
import { Bumps } from "./bumps.js";

const MOST_SAMPLED_VALUES = 1 << 21;
const MOST_ORIGINALS = 63;
/** From this many spectra on, they can be compared with each other at one x. */
export const MANY_SPECTRA = 5;
/** A detector is saturated where this many points in a row have the file's highest value. */
const PLATEAU = 4;
/** A rough spectrum's bumps, of this reach as a fraction of its points, are so many times the median spectrum's. By trial. */
const ROUGH = { reach: 0.02, times: 3 };

export interface Survey {
  /** Ascends strictly. */
  x: Float64Array;
  /** An even sample of the spectra that are not flat. */
  spectra: Float64Array[];
  total: number;
  /** Some of them as they were read, each as a batch of one. */
  originals: SpectrumBatch[];
}

/** A copy, so that the rest of the batch can be let go. */
function copyOf(batch: SpectrumBatch, row: number): SpectrumBatch {
  const { y, sigma, ...rest } = sliceBatch(batch, row, row + 1);
  return { ...rest, y: y.slice(), sigma: sigma?.slice() };
}

/** Nothing if every spectrum is flat. */
export async function takeSurvey(
  batches: AsyncIterable<SpectrumBatch> | Iterable<SpectrumBatch>,
): Promise<Survey | undefined> {
  let found: Omit<Survey, "total"> | undefined;
  let [total, every] = [0, 1];
  let [usable, everyOriginal] = [0, 1];
  for await (const batch of batches) {
    const picker = new PointPicker(batch, [Object.values(batch.axes)[0]]);
    for (let row = 0; row < batch.count; row++) {
      if (total++ % every !== 0) continue;
      const { x, y } = picker.pick(row);
      if (y.every((value) => value === y[0])) continue;
      found ??= {
        x: picker.whole.x.filter((value, i, all) => value !== all[i - 1]),
        spectra: [],
        originals: [],
      };
      if (usable++ % everyOriginal === 0) found.originals.push(copyOf(batch, row));
      if (found.originals.length > MOST_ORIGINALS) {
        found.originals = found.originals.filter((_, i) => i % 2 === 0);
        everyOriginal *= 2;
      }
      // Beyond its own ends a spectrum stays level.
      const inside = found.x.map((value) => Math.min(x[x.length - 1], Math.max(x[0], value)));
      found.spectra.push(interpolate(x, y, inside));
      if (found.spectra.length < 2 || found.spectra.length * found.x.length <= MOST_SAMPLED_VALUES) continue;
      found.spectra = found.spectra.filter((_, i) => i % 2 === 0);
      every *= 2;
    }
  }
  return found && { ...found, total };
}

/** The mean. Among many spectra it leaves out the highest value at each x, which may be a spike that was missed. */
export function meanSpectrum(spectra: readonly Float64Array[]): Float64Array {
  const sums = new Float64Array(spectra[0].length);
  const highest = sums.map(() => -Infinity);
  for (const y of spectra) {
    for (let i = 0; i < y.length; i++) {
      sums[i] += y[i];
      if (y[i] > highest[i]) highest[i] = y[i];
    }
  }
  const count = spectra.length;
  return sums.map((sum, i) => (count < MANY_SPECTRA ? sum / count : (sum - highest[i]) / (count - 1)));
}

/**
 * The spectra without those whose background is far rougher than is usual. A few pixels of bright fluorescence would
 * put their ripples into the mean, where they would hide weak lines and pass for broad ones.
 */
export function calmSpectra(spectra: Float64Array[]): Float64Array[] {
  if (spectra.length < MANY_SPECTRA) return spectra;
  const reach = Math.ceil(ROUGH.reach * spectra[0].length);
  const roughness = spectra.map((y) => new Bumps(y, y).typicalHeight(reach));
  const most = ROUGH.times * median(roughness);
  return most > 0 ? spectra.filter((_, row) => roughness[row] <= most) : spectra;
}

/** The level at which the detector saturates, if a spectrum has a flat top there that is not its background. */
export function saturationOf(spectra: readonly Float64Array[]): number | undefined {
  let [level, isFlat] = [-Infinity, false];
  for (const y of spectra) {
    for (let i = 0, run = 0; i < y.length; i++) {
      if (y[i] > level) [level, isFlat, run] = [y[i], false, 0];
      run = y[i] === level ? run + 1 : 0;
      isFlat ||= run >= PLATEAU;
    }
  }
  // Dips from a level without noise, and sparse counts, have flat tops too.
  const mean = meanSpectrum(spectra);
  const isRare = mean.filter((value) => value >= level).length < mean.length / 10;
  return isFlat && isRare && Math.abs(level) > 20 * noiseDeviation(mean) ? level : undefined;
}

/** The first and last index of each run of marked points. */
export function runsOf(marks: Uint8Array): [first: number, last: number][] {
  const runs: [number, number][] = [];
  for (let first = marks.indexOf(1); first >= 0; ) {
    let last = first;
    while (marks[last + 1]) last++;
    runs.push([first, last]);
    first = marks.indexOf(1, last + 1);
  }
  return runs;
}

/** The points that `spikes: true` would leave out. */
export function spikesIn(y: Float64Array): Uint8Array {
  const { threshold, width = 1 } = expandPrepare({ spikes: true }).spikes ?? {};
  const marks = new Uint8Array(y.length);
  markSpikes(y, Number(threshold), width, marks);
  return marks;
}

export interface Despiked {
  /** With their cosmic rays bridged. */
  spectra: Float64Array[];
  /** For each spectrum, 1 at the points of its cosmic rays. */
  rays: Uint8Array[];
  /** Whether something that `spikes: true` would leave out is a line. */
  hasSharpLines: boolean;
}

/** Tells cosmic rays from sharp lines. A line comes back at the same x, or has wings; a cosmic ray does neither. */
export function despike(x: Float64Array, spectra: readonly Float64Array[]): Despiked {
  const rays = spectra.map(spikesIn);
  const runs = rays.map(runsOf);
  const hits = new Float64Array(x.length);
  for (const [first, last] of runs.flat()) for (let i = first; i <= last; i++) hits[i]++;
  // Well above what chance puts at one x, for Poisson counts of this mean.
  const chance = hits.reduce((sum, count) => sum + count) / x.length;
  const recurring = Math.min(Math.max(2, spectra.length), 3 + chance + 6 * Math.sqrt(chance));
  let hasSharpLines = false;
  spectra.forEach((y, row) => {
    const noise = spectra.length < MANY_SPECTRA ? noiseDeviation(y) : Infinity;
    for (const [first, last] of runs[row]) {
      const wing = Math.min(y[first - 1] - y[first - 4], y[last + 1] - y[last + 4]);
      const height = Math.max(...y.subarray(first, last + 1)) - y[first - 1];
      const hasWings = wing > Math.max(4 * noise, 0.02 * height);
      if (!hasWings && Math.max(...hits.subarray(first, last + 1)) < recurring) continue;
      rays[row].fill(0, first, last + 1);
      hasSharpLines = true;
    }
  });
  return {
    spectra: spectra.map((y, row) => (rays[row].includes(0) ? bridge(x, y, rays[row]) : y)),
    rays,
    hasSharpLines,
  };
}
