// The axes that scattering models are given, whatever the file called them.
import { ReadError } from "../../shared/errors.js";
import type { Samples, SpectrumBatch } from "../../shared/spectra.js";
import type { Dataset } from "../reader.js";
import { angstromsIn, INVERSE_ANGSTROM } from "./units.js";

type Axes = SpectrumBatch["axes"];

/** A file's `q` (or `qx` and `qy`), `dq`, `slit_length` and `slit_width`. One with no unit has that of the first. */
export type StoredAxes = Record<string, { values: Float64Array; unit?: string | null }>;

export interface Whereabouts {
  file: string;
  place?: string;
}

const isPositive = (value: number): boolean => value > 0;

/** `q` first, and a resolution only if it is above zero somewhere. With `converts`, stated units become 1/Å. */
export function scatteringAxes(stored: StoredAxes, converts: boolean | undefined, { file, place }: Whereabouts): Axes {
  const mainUnit = (stored.q ?? stored.qx).unit;
  const scaled = Object.entries(stored).map(([name, { values, unit: own }]): [string, Float64Array] => {
    const unit = own || mainUnit;
    if (!converts || !unit) return [name, values];
    const angstroms = angstromsIn(unit);
    if (angstroms) return [name, angstroms === 1 ? values : values.map((value) => value / angstroms)];
    const problem = `${name} is in "${unit}", but a scattering model needs an inverse length, such as 1/A or 1/nm.`;
    throw new ReadError(file, place, problem);
  });
  const { q, dq, slit_length, slit_width, ...others } = Object.fromEntries(scaled);
  const axes: Axes = { q: q ?? others.qx.map((qx, i) => Math.hypot(qx, others.qy[i])), ...others };
  const orZero = (value: number): number => Math.max(0, value || 0);
  if ([slit_length, slit_width].some((sizes) => sizes?.some((size) => size < 0)))
    throw new ReadError(file, place, "a slit's length or width is negative.");
  // NIST writes minus the slit's length in place of dq.
  const length = slit_length ?? dq?.map((value) => -value);
  if (dq?.some(isPositive)) axes.dq = dq.map(orZero);
  if (length?.some(isPositive) || slit_width?.some(isPositive)) {
    axes.slit_length = length?.map(orZero) ?? new Float64Array(axes.q.length);
    axes.slit_width = slit_width?.map(orZero) ?? new Float64Array(axes.q.length);
  }
  return axes;
}

/** Reduction programs fill the column with zeros when they know no errors. */
export function knownSigma(sigma: Samples | undefined): Samples | undefined {
  return sigma?.some(isPositive) ? sigma : undefined;
}

/** The unit of the axes that `scatteringAxes` gives. */
export function unitAfter(stated: string | null | undefined, converts: boolean | undefined): string | null {
  return stated && converts ? INVERSE_ANGSTROM : stated || null;
}

/** Whether these are the axes of a curve or an image, and not, say, `qx` and `qz`. */
export function areScatteringAxes(axes: Axes): boolean {
  return "x" in axes || "q" in axes || ("qx" in axes && "qy" in axes);
}

/** Any format's spectra as a scattering model needs them. It changes nothing that a reader has converted already. */
export function asScattering(dataset: Dataset, file: string): Dataset {
  const convert = (batch: SpectrumBatch): SpectrumBatch => {
    if (!areScatteringAxes(batch.axes)) return batch;
    const stored = Object.entries(batch.axes).map(([name, values]) => [
      name === "x" ? "q" : name,
      { values, unit: dataset.xUnit },
    ]);
    const axes = scatteringAxes(Object.fromEntries(stored), true, { file });
    // The direct beam is no measurement, and many models are infinite there.
    const y = axes.q.includes(0) ? batch.y.map((value, i) => (axes.q[i % batch.points] === 0 ? NaN : value)) : batch.y;
    return { ...batch, axes, y };
  };
  const { seekable } = dataset;
  if (!dataset.xUnit) dataset.notes.push(`No unit of q is stated, so it is taken as ${INVERSE_ANGSTROM}.`);
  return {
    ...dataset,
    xUnit: unitAfter(dataset.xUnit, true),
    async *batches() {
      for await (const batch of dataset.batches()) yield convert(batch);
    },
    seekable: seekable && { ...seekable, read: async (first, count) => convert(await seekable.read(first, count)) },
  };
}
