import type { Data, RecordBatch } from "apache-arrow";
import { isAllFinite } from "../../numerics/finite.js";
import type { Column, Columns } from "../../protocol/fit-results.js";
import { loadArrow } from "./libraries.js";

/** Named arrays of one length as an Arrow IPC stream of one record batch. */
export function arraysToIpc(arrays: Map<string, Data>, metadata?: Map<string, string>): Uint8Array {
  return Buffer.concat(ipcPieces(arrays, metadata));
}

/** The same, in pieces that share the arrays' memory. */
function ipcPieces(arrays: Map<string, Data>, metadata?: Map<string, string>): Uint8Array[] {
  const { AsyncByteQueue, Field, RecordBatch, RecordBatchStreamWriter, Schema, Struct, Table, makeData } = loadArrow();
  const fields = [...arrays].map(([name, data]) => new Field(name, data.type, true));
  const children = [...arrays.values()];
  const rows = makeData({ type: new Struct(fields), length: children[0].length, nullCount: 0, children });
  const pieces: Uint8Array[] = [];
  const sink = Object.assign(new AsyncByteQueue(), { write: (piece: Uint8Array) => void pieces.push(piece) });
  new RecordBatchStreamWriter().reset(sink).writeAll(new Table(new RecordBatch(new Schema(fields, metadata), rows)));
  return pieces;
}

export function batchesFromIpc(ipc: Uint8Array): RecordBatch[] {
  return loadArrow().RecordBatchReader.from(ipc).readAll();
}

/** Arrays are made straight from buffers: Arrow's builders take many times longer. */
export function columnsToIpc(columns: Columns, metadata?: Map<string, string>): Uint8Array[] {
  return ipcPieces(new Map([...columns].map(([name, column]) => [name, toArrow(column)])), metadata);
}

export function columnsOfBatch(batch: RecordBatch): Columns {
  return new Map(batch.schema.fields.map((field, index) => [field.name, fromArrow(batch.data.children[index])]));
}

function toArrow(column: Column): Data {
  const { Float64, Utf8, makeData } = loadArrow();
  const { length } = column;
  if (column instanceof Float64Array)
    return makeData({ type: new Float64(), length, ...knownNumbers(column), data: column });
  return makeData({ type: new Utf8(), length, ...knownTexts(column), ...encodeTexts(column) });
}

function knownNumbers(values: Float64Array): { nullBitmap?: Uint8Array; nullCount: number } {
  if (isAllFinite(values)) return { nullCount: 0 };
  const nullBitmap = new Uint8Array(Math.ceil(values.length / 8));
  let nullCount = 0;
  for (let row = 0; row < values.length; row++) {
    if (Number.isNaN(values[row])) nullCount++;
    else nullBitmap[row >> 3] |= 1 << (row & 7);
  }
  return { nullBitmap, nullCount };
}

function knownTexts(texts: (string | null)[]): { nullBitmap: Uint8Array; nullCount: number } {
  const nullBitmap = new Uint8Array(Math.ceil(texts.length / 8)).fill(255);
  let nullCount = 0;
  for (let row = 0; row < texts.length; row++) {
    if (texts[row] !== null) continue;
    nullBitmap[row >> 3] ^= 1 << (row & 7);
    nullCount++;
  }
  return { nullBitmap, nullCount };
}

/** Text columns are mostly long runs of one value, which is encoded once a run. */
function encodeTexts(texts: (string | null)[]): { valueOffsets: Int32Array; data: Uint8Array } {
  const valueOffsets = new Int32Array(texts.length + 1);
  const runs: Uint8Array[] = [];
  for (let row = 0; row < texts.length; ) {
    const text = texts[row];
    const start = row;
    const size = Buffer.byteLength(text ?? "");
    for (; row < texts.length && texts[row] === text; row++) valueOffsets[row + 1] = valueOffsets[row] + size;
    if (text) runs.push(Buffer.alloc(size * (row - start), text));
  }
  return { valueOffsets, data: Buffer.concat(runs) };
}

function fromArrow(data: Data): Column {
  const { DataType } = loadArrow();
  const { length } = data;
  if (DataType.isUtf8(data.type)) return decodeTexts(data);
  if (DataType.isBool(data.type)) {
    const bits: Uint8Array = data.values;
    return Array.from({ length }, (_, row) => (data.getValid(row) ? String(isBitSet(bits, row)) : null));
  }
  const stored: Float64Array | BigInt64Array = data.values.subarray(0, length);
  const values = stored instanceof Float64Array ? stored : Float64Array.from(stored, Number);
  if (data.nullCount > 0) {
    for (let row = 0; row < length; row++) if (!isBitSet(data.nullBitmap, row)) values[row] = NaN;
  }
  return values;
}

function isBitSet(bits: Uint8Array, index: number): boolean {
  return (bits[index >> 3] & (1 << (index & 7))) !== 0;
}

/** Texts of one size are equal if their bytes equal themselves one text further on. */
function areAllEqual(bytes: Buffer, offsets: Int32Array, length: number): boolean {
  const [start, second, end] = [offsets[0], offsets[1], offsets[length]];
  for (let row = 1; row < length; row++) if (offsets[row + 1] - offsets[row] !== second - start) return false;
  return bytes.compare(bytes, start, offsets[length - 1], second, end) === 0;
}

function decodeTexts({ length, values, valueOffsets, nullBitmap, nullCount }: Data): (string | null)[] {
  const bytes = Buffer.from(values.buffer, values.byteOffset, values.byteLength);
  if (nullCount === 0 && length > 0 && areAllEqual(bytes, valueOffsets, length))
    return new Array(length).fill(bytes.toString("utf8", valueOffsets[0], valueOffsets[1]));
  const texts: (string | null)[] = new Array(length).fill(null);
  let text = "";
  let textStart = 0;
  let textSize = 0;
  for (let row = 0; row < length; row++) {
    if (nullCount > 0 && !isBitSet(nullBitmap, row)) continue;
    const start: number = valueOffsets[row];
    const size = valueOffsets[row + 1] - start;
    // Comparing with the row before is much quicker than decoding again.
    let same = 0;
    if (size === textSize) while (same < size && bytes[start + same] === bytes[textStart + same]) same++;
    if (size !== textSize || same < size) {
      text = bytes.toString("utf8", start, start + size);
      textStart = start;
      textSize = size;
    }
    texts[row] = text;
  }
  return texts;
}
