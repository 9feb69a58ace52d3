import { existsSync } from "node:fs";
import { basename, resolve } from "node:path";
import { arpls } from "../engine/prepare/baselines/penalised.js";
import { noiseDeviation } from "../engine/prepare/noise.js";
import { PointPicker } from "../engine/prepare/points.js";
import { Preparation } from "../engine/prepare/preparation.js";
import { openDataset } from "../formats/open.js";
import type { Dataset } from "../formats/reader.js";
import { type ProposedPeak, proposePeaks } from "../models/proposal.js";
import { InputError } from "../shared/errors.js";
import { interpolate } from "../shared/numerics/interpolation.js";
import { quantiles } from "../shared/numerics/quantiles.js";
import { isRemote } from "../shared/storage/stores/store.js";
import { type ColumnChoice, withDataFile } from "./data-file.js";
import { printable } from "./printable.js";

const MOST_SAMPLED_VALUES = 1 << 22;
/** The extreme spectrum is this quantile at each point: high enough for a rare phase, and below any stray spike. */
const EXTREME = 0.98;
/** The range reaches this many widths beyond the outermost peaks. */
const MARGIN = 6;
/** A background is straight if it leaves a line by less than this share of the strongest peak. */
const STRAIGHT = 0.02;

interface Survey {
  x: Float64Array;
  /** An even sample of the spectra, with their spikes bridged. */
  spectra: Float64Array[];
  total: number;
  spiked: number;
}

async function survey(dataset: Dataset): Promise<Survey> {
  const despiking = new Preparation({ spikes: true });
  let found: Survey | undefined;
  let [total, every, spiked] = [0, 1, 0];
  for await (const batch of dataset.batches()) {
    const picker = new PointPicker(batch, [Object.values(batch.axes)[0]]);
    for (let row = 0; row < batch.count; row++) {
      if (total++ % every !== 0) continue;
      const points = picker.pick(row);
      const prepared = points.y.some((value) => value !== points.y[0]) ? despiking.apply(points) : "dead";
      if (typeof prepared === "string") continue;
      found ??= { x: picker.whole.x, spectra: [], total, spiked };
      spiked += prepared.measures.spikes ? 1 : 0;
      found.spectra.push(interpolate(points.x, prepared.clean, found.x));
      if (found.spectra.length < 2 || found.spectra.length * found.x.length <= MOST_SAMPLED_VALUES) continue;
      found.spectra = found.spectra.filter((_, i) => i % 2 === 0);
      every *= 2;
    }
  }
  if (!found) throw new InputError("it holds no spectrum that is not flat");
  return { ...found, total, spiked };
}

function quantileSpectrum(spectra: Float64Array[], probability: number): Float64Array {
  return spectra[0].map(
    (_, point) =>
      quantiles(
        Float64Array.from(spectra, (y) => y[point]),
        [probability],
      )[0],
  );
}

/** arPLS bends over about λ^¼ points, and must be too stiff for a peak of that many. */
function stiffnessFor(points: number): number {
  return 10 ** Math.round(Math.min(12, Math.max(4, 4 * Math.log10(1.5 * points))));
}

/** The peaks of the typical spectrum, then those that only the extreme one has. */
function findPeaks({ x, spectra }: Survey): (ProposedPeak & { isRare?: boolean })[] {
  const lambda = stiffnessFor(x.length / 12);
  const noise = quantiles(Float64Array.from(spectra, noiseDeviation), [0.5])[0];
  const inQuantile = (probability: number, least: number): ProposedPeak[] => {
    const y = quantileSpectrum(spectra, probability);
    const baseline = arpls(y, { lambda });
    const residue = y.map((value, i) => value - baseline[i]);
    return proposePeaks(x, residue, Math.max(least, noiseDeviation(y)));
  };
  // A peak that is clear in the median of many spectra may still be lost in each one.
  const typical = inQuantile(0.5, noise / 3);
  const strongest = Math.max(0, ...typical.map(({ height }) => height));
  const isNew = (peak: ProposedPeak): boolean =>
    typical.every(({ centre, width }) => Math.abs(peak.centre - centre) > (width + peak.width) / 2);
  const rare =
    spectra.length > 1 ? inQuantile(EXTREME, noise).filter((peak) => isNew(peak) && peak.height > 0.1 * strongest) : [];
  return [...typical, ...rare.map((peak) => ({ ...peak, isRare: true }))];
}

function isBackgroundStraight(
  { x, spectra }: Survey,
  [low, high]: number[],
  lambda: number,
  strongest: number,
): boolean {
  const inside = quantileSpectrum(spectra, 0.5).filter((_, i) => x[i] >= low && x[i] <= high);
  const curve = arpls(inside, { lambda });
  const last = curve.length - 1;
  return curve.every(
    (value, i) => Math.abs(value - (curve[0] + ((curve[last] - curve[0]) * i) / last)) < STRAIGHT * strongest,
  );
}

function recipeText(file: string, columns: ColumnChoice, found: Survey): string {
  const { x, total, spiked } = found;
  const peaks = findPeaks(found);
  if (peaks.length === 0)
    throw new InputError("no peak stands clear of the noise. docs/recipes.md says how to write a recipe by hand");
  const strongest = Math.max(...peaks.map(({ height }) => height));
  const step = (x[x.length - 1] - x[0]) / (x.length - 1);
  const show = (value: number): number =>
    Number(value.toPrecision(Math.min(15, Math.max(2, 2 + Math.ceil(Math.log10(Math.abs(value) / step))))));
  const range = [
    Math.max(x[0] - step, Math.min(...peaks.map(({ centre, width }) => centre - MARGIN * width))),
    Math.min(x[x.length - 1] + step, Math.max(...peaks.map(({ centre, width }) => centre + MARGIN * width))),
  ];
  const lambda = stiffnessFor(Math.max(...peaks.map(({ width }) => width)) / step);
  const isStraight = isBackgroundStraight(found, range, lambda, strongest);

  const components = peaks
    .toSorted((a, b) => a.centre - b.centre)
    .flatMap((peak, i, sorted) => {
      const { centre, width, height, isRare } = peak;
      // Halfway to a neighbour at most, so that two peaks cannot swap.
      const [low, high] = [-1, 1].map(
        (side) => centre + side * Math.min(1.5 * width, Math.abs((sorted[i + side]?.centre ?? Infinity) - centre) / 2),
      );
      return [
        `  ${peak === peaks[0] ? "main" : `peak${i + 1}`}:    # about ${Number(height.toPrecision(2))} high${isRare ? ", in some spectra only" : ""}`,
        "    type: pseudovoigt",
        "    ampli: {min: 0}",
        `    x0: {value: ${show(centre)}, min: ${show(low)}, max: ${show(high)}}`,
        `    fwhm: {value: ${show(width)}, min: ${show(Math.max(step, width / 4))}, max: ${show(3 * width)}}`,
      ];
    });
  // Absolute, so that the recipe runs wherever it is saved.
  const absolute = (path: string): string => (isRemote(path) ? path : resolve(path));
  const isAxisFile = typeof columns.x === "string" && existsSync(columns.x);
  const entry = { path: absolute(file), ...columns, x: isAxisFile ? absolute(columns.x as string) : columns.x };
  const isBare = Object.values(entry).filter((value) => value !== undefined).length === 1;
  return [
    `# A starting point for ${printable(JSON.stringify(basename(file)))}, from ${found.spectra.length} of its ${total} spectra. Check it against what you know.`,
    `data: ${JSON.stringify(isBare ? entry.path : entry)}`,
    "prepare:",
    `  range: [${range.map(show).join(", ")}]    # about the peaks that were found`,
    `  spikes: true    # leave cosmic rays out; seen in ${spiked} spectra`,
    ...(isStraight
      ? []
      : [
          `  baseline: {method: arpls, lambda: ${lambda.toExponential()}}    # the background is curved; a larger lambda is stiffer`,
        ]),
    "model:    # heights are estimated from each spectrum",
    ...components,
    `  background: {type: ${isStraight ? "linear" : "constant"}}`,
    "",
  ].join("\n");
}

/** The text of a recipe with the peaks and the background that a data file shows. It runs as it stands. */
export function init(file: string, columns: ColumnChoice = {}): Promise<string> {
  return withDataFile(file, columns, async (source, options) => {
    try {
      return recipeText(file, columns, await survey(await openDataset(source, options)));
    } catch (error) {
      throw error instanceof InputError && !error.message.startsWith(file)
        ? new InputError(`${file}: ${error.message}.`)
        : error;
    }
  });
}
