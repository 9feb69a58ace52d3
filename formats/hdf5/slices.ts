// Reading an array a few spectra at a time. `across` are the neighbouring dimensions that one spectrum spans.

import type { Samples, SpectrumBatch } from "../../shared/spectra.js";
import { MOST_POINTS } from "../limits.js";
import { BATCH_VALUES } from "../seekable.js";
import { type NumberArray, product, readNumbers, shapeOf } from "./items.js";
import type { Variable } from "./layout.js";

/** A slice may be this large if that saves decompressing each of the file's chunks several times. */
const LARGEST_SLICE = MOST_POINTS;

export type Ranges = [number, number][];

export const lengthsOf = (ranges: Ranges): number[] => ranges.map(([start, end]) => end - start);

/** Slices that each hold whole spectra, and that together cover the array with its last scanned dimension fastest. */
export function* slicesOf(array: NumberArray, across: number[]): Iterable<Ranges> {
  const shape = shapeOf(array);
  const points = product(across.map((d) => shape[d]));
  const scanned = [...shape.keys()].filter((dimension) => !across.includes(dimension));
  const valuesBelow = (position: number): number => points * product(scanned.slice(position + 1).map((d) => shape[d]));
  const cut = scanned.findIndex((_, position) => valuesBelow(position) <= LARGEST_SLICE);
  const ranges: Ranges = shape.map((length) => [0, length]);
  function* from(position: number): Iterable<Ranges> {
    if (position > cut) {
      yield [...ranges];
      return;
    }
    const dimension = scanned[position];
    const chunk = array.entity.metadata.chunks?.[dimension] ?? 1;
    const aligned = chunk * Math.ceil(BATCH_VALUES / valuesBelow(cut) / chunk);
    const step = position < cut ? 1 : Math.min(aligned, Math.floor(LARGEST_SLICE / valuesBelow(cut)));
    for (let start = 0; start < shape[dimension]; start += step) {
      ranges[dimension] = [start, Math.min(shape[dimension], start + step)];
      yield* from(position + 1);
    }
  }
  yield* from(0);
}

/** A slice with one spectrum after another. */
export function readRows(file: string, array: NumberArray, ranges: Ranges, across: number[]): Samples {
  const values = readNumbers(file, array, ranges);
  const lengths = lengthsOf(ranges);
  const points = product(across.map((d) => lengths[d]));
  const inner = product(lengths.slice(Math.max(...across) + 1));
  if (inner === 1) return values;
  const rows = values.slice();
  for (let start = 0; start < values.length; start += points * inner) {
    for (let point = 0; point < points; point++) {
      for (let i = 0; i < inner; i++) rows[start + i * points + point] = values[start + point * inner + i];
    }
  }
  return rows;
}

/** Each variable's value for each spectrum of a slice. */
export function variablesIn(
  variables: Map<string, Variable>,
  shape: number[],
  ranges: Ranges,
  across: number[],
): SpectrumBatch["variables"] {
  const lengths = lengthsOf(ranges).map((length, dimension) => (across.includes(dimension) ? 1 : length));
  const strides = lengths.map((_, dimension) => product(lengths.slice(dimension + 1)));
  const indexAlong = (dimension: number, row: number): number =>
    ranges[dimension][0] + (Math.floor(row / strides[dimension]) % lengths[dimension]);
  const columns = [...variables].map(([name, { values, dimensions }]) => [
    name,
    new Float64Array(product(lengths)).map(
      (_, row) => values[dimensions.reduce((at, d) => at * shape[d] + indexAlong(d, row), 0)],
    ),
  ]);
  return Object.fromEntries(columns);
}
