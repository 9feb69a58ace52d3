import type { ByteSource } from "../../shared/byte-source.js";
import { ReadError } from "../../shared/errors.js";
import type { Samples, SpectrumBatch } from "../../shared/spectra.js";
import type { Dataset, ReadOptions } from "../reader.js";
import { BATCH_VALUES } from "../seekable.js";
import { type NumberArray, readNumbers, shapeOf } from "./items.js";
import { type Layout, layOut } from "./layout.js";
import { findSignals } from "./signals.js";
import { Hdf5Tree } from "./tree.js";

/** A slice may be this large if that saves decompressing each of the file's chunks several times. */
const LARGEST_SLICE = 16 * BATCH_VALUES;

type Ranges = [number, number][];

const product = (lengths: number[]): number => lengths.reduce((all, length) => all * length, 1);

/** Slices that each hold whole spectra, and that together cover the array with its last scanned dimension fastest. */
function* slicesOf(array: NumberArray, spectral: number): Iterable<Ranges> {
  const shape = shapeOf(array);
  const scanned = [...shape.keys()].filter((dimension) => dimension !== spectral);
  const valuesBelow = (position: number): number =>
    shape[spectral] * product(scanned.slice(position + 1).map((d) => shape[d]));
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

/** Moves the spectral dimension to the end. */
function asRows(values: Samples, lengths: number[], spectral: number): Samples {
  const [points, inner] = [lengths[spectral], product(lengths.slice(spectral + 1))];
  if (inner === 1) return values;
  const rows = values.slice();
  for (let start = 0; start < values.length; start += points * inner) {
    for (let point = 0; point < points; point++) {
      for (let i = 0; i < inner; i++) rows[start + i * points + point] = values[start + point * inner + i];
    }
  }
  return rows;
}

function batchOf(file: string, array: NumberArray, layout: Layout, ranges: Ranges): SpectrumBatch {
  const { spectral, x } = layout;
  const shape = shapeOf(array);
  const lengths = ranges.map(([start, end]) => end - start);
  const read = (from: NumberArray): Samples => asRows(readNumbers(file, from, ranges), lengths, spectral);
  const y = read(array);
  const count = y.length / x.length;
  const strides = lengths.map((_, dimension) =>
    product(lengths.filter((_, later) => later > dimension && later !== spectral)),
  );
  const indexAlong = (dimension: number, row: number): number =>
    ranges[dimension][0] + (Math.floor(row / strides[dimension]) % lengths[dimension]);
  const variables = [...layout.variables].map(([name, { values, dimensions }]) => [
    name,
    new Float64Array(count).map(
      (_, row) => values[dimensions.reduce((at, d) => at * shape[d] + indexAlong(d, row), 0)],
    ),
  ]);
  return {
    count,
    points: x.length,
    axes: { x },
    y,
    sigma: layout.sigma && read(layout.sigma),
    variables: Object.fromEntries(variables),
  };
}

export async function openHdf5(source: ByteSource, options: ReadOptions): Promise<Dataset> {
  const file = source.name;
  if (typeof options.y === "number")
    throw new ReadError(file, undefined, '"y" must name a data set or a group, not a column.');
  const wanted = options.y;
  const tree = new Hdf5Tree(source, options);
  const fail = (error: unknown): never => {
    tree.close();
    throw tree.explain(error);
  };

  async function* batches(): AsyncIterable<SpectrumBatch> {
    try {
      const signals = await findSignals(file, tree, wanted);
      for (const [entry, signal] of signals.entries()) {
        const layout = await layOut(file, tree, signal, options);
        if (shapeOf(signal.array)[layout.spectral] > LARGEST_SLICE) {
          throw new ReadError(file, signal.array.path, `a spectrum may have at most ${LARGEST_SLICE} points.`);
        }
        if (signals.length > 1) layout.variables.set("entry", { values: [entry], dimensions: [] });
        for (const ranges of slicesOf(signal.array, layout.spectral)) yield batchOf(file, signal.array, layout, ranges);
      }
    } catch (error) {
      fail(error);
    } finally {
      tree.close();
    }
  }

  const signals = await findSignals(file, tree, wanted).catch(fail);
  const { xUnit, mapShape, notes, warnings } = await layOut(file, tree, signals[0], options).catch(fail);
  if (signals.length > 1)
    notes.push(`${signals.length - 1} more data sets follow it; the column "entry" counts them from 0.`);
  return {
    format: "nexus-hdf5",
    xUnit,
    mapShape: signals.length === 1 ? mapShape : undefined,
    notes,
    warnings,
    batches,
  };
}
