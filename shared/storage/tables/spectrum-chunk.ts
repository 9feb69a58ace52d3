import type { Data } from "apache-arrow";
import type { Samples, SpectrumBatch } from "../../spectra.js";
import { arraysToIpc, batchesFromIpc } from "./arrow-columns.js";
import { loadArrow } from "./libraries.js";

const CHUNK_VERSION = "1";

/**
 * Spectra as an Arrow IPC stream. A row is a run of spectra that share their coordinates: `count`, `points`, and a
 * list column for each array, named `<role>:<bits>:<name>`. An empty list means that the run has no such array.
 */
export function encodeChunk(batches: SpectrumBatch[]): Uint8Array {
  const { Int32, makeData } = loadArrow();
  const runs = groupIntoRuns(batches);
  const lists = new Map<string, Samples[][]>();
  runs.forEach((run, row) => {
    const add = (role: string, name: string, values: Samples): void => {
      const column = `${role}:${values.BYTES_PER_ELEMENT * 8}:${name}`;
      const rows = lists.get(column) ?? runs.map((): Samples[] => []);
      lists.set(column, rows);
      rows[row].push(values);
    };
    for (const [name, values] of Object.entries(run[0].axes)) add("axis", name, values);
    for (const { y, sigma, variables } of run) {
      add("samples", "y", y);
      if (sigma) add("samples", "sigma", sigma);
      for (const [name, values] of Object.entries(variables)) add("variable", name, values);
    }
  });

  const integers = (values: number[]): Data => makeData({ type: new Int32(), data: Int32Array.from(values) });
  const arrays = new Map([
    ["count", integers(runs.map((run) => run.reduce((count, batch) => count + batch.count, 0)))],
    ["points", integers(runs.map((run) => run[0].points))],
  ]);
  for (const [column, rows] of lists) arrays.set(column, listArray(rows));
  return arraysToIpc(arrays, new Map([["fitmill.chunk", CHUNK_VERSION]]));
}

/** The batches share the memory of `bytes`. Neighbours with equal coordinates come back as one. */
export function decodeChunk(bytes: Uint8Array): SpectrumBatch[] {
  const [{ schema, data, numRows }] = batchesFromIpc(bytes);
  const version = schema.metadata.get("fitmill.chunk");
  if (version !== CHUNK_VERSION) throw new Error(`Cannot read a chunk of format version ${version}.`);
  const [counts, points] = data.children;
  const batches = Array.from(
    { length: numRows },
    (_, row): SpectrumBatch => ({
      count: counts.values[row],
      points: points.values[row],
      axes: {},
      y: new Float64Array(0),
      variables: {},
    }),
  );
  schema.fields.forEach((field, column) => {
    const [, role, name] = /^(\w+):\d+:(.*)$/s.exec(field.name) ?? [];
    if (!role) return;
    const { valueOffsets, children } = data.children[column];
    batches.forEach((batch, row) => {
      const values = children[0].values.subarray(valueOffsets[row], valueOffsets[row + 1]);
      if (values.length === 0) return;
      if (role === "axis") batch.axes[name] = values;
      else if (role === "variable") batch.variables[name] = values;
      else batch[name as "y" | "sigma"] = values;
    });
  });
  return batches;
}

/** A folder of one-spectrum files usually has one axis, which is then stored once and fitted as one batch. */
function groupIntoRuns(batches: SpectrumBatch[]): SpectrumBatch[][] {
  const runs: SpectrumBatch[][] = [];
  for (const batch of batches) {
    const run = runs.at(-1);
    if (run && canJoin(run[0], batch)) run.push(batch);
    else runs.push([batch]);
  }
  return runs;
}

function canJoin(first: SpectrumBatch, second: SpectrumBatch): boolean {
  const layout = ({ points, y, sigma, axes, variables }: SpectrumBatch): string =>
    JSON.stringify([points, y.BYTES_PER_ELEMENT, sigma?.BYTES_PER_ELEMENT, Object.keys(axes), Object.keys(variables)]);
  const bytesOf = (axis: Float64Array): Buffer => Buffer.from(axis.buffer, axis.byteOffset, axis.byteLength);
  return (
    layout(first) === layout(second) &&
    Object.entries(first.axes).every(([name, axis]) => bytesOf(axis).equals(bytesOf(second.axes[name])))
  );
}

/** Each row's list is its pieces end to end. */
function listArray(rows: Samples[][]): Data {
  const { Field, Float32, Float64, List, makeData } = loadArrow();
  const pieces = rows.flat();
  const total = pieces.reduce((length, piece) => length + piece.length, 0);
  const values = pieces[0] instanceof Float32Array ? new Float32Array(total) : new Float64Array(total);
  const valueOffsets = new Int32Array(rows.length + 1);
  let filled = 0;
  rows.forEach((row, index) => {
    for (const piece of row) {
      values.set(piece, filled);
      filled += piece.length;
    }
    valueOffsets[index + 1] = filled;
  });
  const child = makeData({ type: values instanceof Float32Array ? new Float32() : new Float64(), data: values });
  return makeData({ type: new List(new Field("item", child.type)), length: rows.length, valueOffsets, child });
}
