import { type SpectrumBatch, sliceBatch } from "../shared/spectra.js";
import type { Dataset } from "./reader.js";

/** So many curves are described one by one. */
const LISTED_CURVES = 1000;

/** What scattering data comes with. Each needs a value above zero somewhere. */
interface Uncertainties {
  has_dy: boolean;
  has_dq: boolean;
  /** The greatest length and width. */
  slit: { length: number; width: number } | null;
}

interface Range {
  /** The range of the first axis. */
  x_min: number | null;
  x_max: number | null;
}

export interface Inspection extends Range, Uncertainties {
  format: string;
  spectra: number;
  /** Of the longest spectrum. */
  points: number;
  /** Sums leave out the values that are not finite, which `missing` counts. */
  y_sum: number;
  first_spectrum_y_sum: number;
  missing: number;
  /** [nx, ny]; null unless the spectra fill a grid. */
  map_shape: [number, number] | null;
  x_unit: string | null;
  axes: string[];
  variables: string[];
  has_sigma: boolean;
  /** As the file spells it; null unless the first axis is q. */
  q_unit: string | null;
  /** For data over q, each of the first thousand spectra. */
  curves?: (Range & Uncertainties & { points: number; y_sum: number })[];
  notes: string[];
}

/** Reads a data set through, one batch at a time, and says what is in it. */
export async function inspectDataset(dataset: Dataset): Promise<Inspection> {
  const found: Inspection = {
    format: dataset.format,
    spectra: 0,
    points: 0,
    x_min: null,
    x_max: null,
    y_sum: 0,
    first_spectrum_y_sum: 0,
    missing: 0,
    map_shape: null,
    x_unit: dataset.xUnit,
    axes: [],
    variables: [],
    has_sigma: false,
    has_dy: false,
    has_dq: false,
    slit: null,
    q_unit: null,
    notes: [],
  };
  const grid = dataset.mapShape ? undefined : new GridFinder();
  for await (const batch of dataset.batches()) {
    if (found.spectra === 0) {
      found.axes = Object.keys(batch.axes);
      found.variables = Object.keys(batch.variables);
    }
    found.points = Math.max(found.points, batch.points);
    found.has_sigma ||= batch.sigma !== undefined;
    widenRange(found, Object.values(batch.axes)[0]);
    addUncertainties(found, batch);
    if (batch.axes.q) listCurves(found, batch);
    addSpectra(found, batch);
    grid?.add(batch);
  }
  found.map_shape = dataset.mapShape ?? grid?.shape(found.spectra) ?? null;
  if (/^q/.test(found.axes[0] ?? "")) found.q_unit = found.x_unit;
  // Readers add notes as they read, so these are taken last.
  found.notes = [...dataset.notes, ...(dataset.warnings ?? [])];
  return found;
}

function addUncertainties(found: Uncertainties, { sigma, axes }: SpectrumBatch): void {
  const greatest = (values: Float64Array | undefined, from = 0): number =>
    values?.reduce((most, value) => Math.max(most, value || 0), from) ?? from;
  found.has_dy ||= sigma?.some((value) => value > 0) ?? false;
  found.has_dq ||= greatest(axes.dq) > 0;
  const length = greatest(axes.slit_length, found.slit?.length);
  const width = greatest(axes.slit_width, found.slit?.width);
  if (length > 0 || width > 0) found.slit = { length, width };
}

function listCurves(found: Inspection, batch: SpectrumBatch): void {
  found.curves ??= [];
  for (let row = 0; row < batch.count && found.curves.length < LISTED_CURVES; row++) {
    const one = sliceBatch(batch, row, row + 1);
    let y_sum = 0;
    for (const value of one.y) if (Number.isFinite(value)) y_sum += value;
    const curve = { points: one.points, x_min: null, x_max: null, y_sum, has_dy: false, has_dq: false, slit: null };
    widenRange(curve, one.axes.q);
    addUncertainties(curve, one);
    found.curves.push(curve);
  }
}

function widenRange(found: Range, axis: Float64Array): void {
  for (const x of axis) {
    if (!Number.isFinite(x)) continue;
    found.x_min = Math.min(found.x_min ?? x, x);
    found.x_max = Math.max(found.x_max ?? x, x);
  }
}

function addSpectra(found: Inspection, { count, points, y }: SpectrumBatch): void {
  for (let row = 0; row < count; row++) {
    let sum = 0;
    for (let i = row * points, end = i + points; i < end; i++) {
      if (Number.isFinite(y[i])) sum += y[i];
      else found.missing++;
    }
    if (found.spectra++ === 0) found.first_spectrum_y_sum = sum;
    found.y_sum += sum;
  }
}

/** Tells whether positions fill a grid, each site once, in whatever order they come. */
class GridFinder {
  private readonly ysByX = new Map<number, Set<number>>();
  private readonly ys = new Set<number>();

  add({ variables: { map_x, map_y }, count }: SpectrumBatch): void {
    if (!map_x || !map_y) return;
    for (let row = 0; row < count; row++) {
      const ysHere = this.ysByX.get(map_x[row]) ?? new Set<number>();
      this.ysByX.set(map_x[row], ysHere.add(map_y[row]));
      this.ys.add(map_y[row]);
    }
  }

  shape(spectra: number): [number, number] | null {
    const [nx, ny] = [this.ysByX.size, this.ys.size];
    const isFull = nx * ny === spectra && [...this.ysByX.values()].every((ysHere) => ysHere.size === ny);
    return isFull && spectra > 1 ? [nx, ny] : null;
  }
}
