import type { Data, RecordBatch } from "apache-arrow";
import { isAllFinite } from "../../numerics/finite.js";
import type { Column, Columns } from "../../protocol/fit-results.js";
import { loadArrow } from "./libraries.js";

/**
 * Columns that are stored as other than doubles or text. Booleans are written from 1 and 0. They are read as the words
 * that an export prints, "true" and "false", and can be written from those again.
 */
export type StoredTypes = Readonly<Record<string, "integer" | "boolean">>;

/** Named arrays of one length as an Arrow IPC stream of one record batch. */
export function arraysToIpc(arrays: Map<string, Data>, metadata?: Map<string, string>): Uint8Array {
  const { Field, RecordBatch, Schema, Struct, Table, makeData, tableToIPC } = loadArrow();
  const fields = [...arrays].map(([name, data]) => new Field(name, data.type, true));
  const children = [...arrays.values()];
  const rows = makeData({ type: new Struct(fields), length: children[0].length, nullCount: 0, children });
  return tableToIPC(new Table(new RecordBatch(new Schema(fields, metadata), rows)), "stream");
}

export function batchesFromIpc(ipc: Uint8Array): RecordBatch[] {
  return loadArrow().RecordBatchReader.from(ipc).readAll();
}

/** Arrays are made straight from buffers: Arrow's builders take many times longer. */
export function columnsToIpc(columns: Columns, types: StoredTypes = {}, metadata?: Map<string, string>): Uint8Array {
  return arraysToIpc(new Map([...columns].map(([name, column]) => [name, toArrow(column, types[name])])), metadata);
}

export function columnsOfBatch(batch: RecordBatch): Columns {
  return new Map(batch.schema.fields.map((field, index) => [field.name, fromArrow(batch.data.children[index])]));
}

function toArrow(column: Column, storedType: StoredTypes[string] | undefined): Data {
  const { Bool, Float64, Int64, Utf8, makeData } = loadArrow();
  const { length } = column;
  if (column instanceof Float64Array) {
    const validity = knownNumbers(column);
    if (storedType === "boolean") return makeData({ type: new Bool(), length, ...validity, data: toBits(column) });
    if (storedType !== "integer") return makeData({ type: new Float64(), length, ...validity, data: column });
    return makeData({ type: new Int64(), length, ...validity, data: toInt64(column) });
  }
  const { bits: nullBitmap, unset: nullCount } = bitsUnless(column, null);
  if (storedType === "boolean") {
    const data = bitsUnless(column, "true").bits.map((byte) => ~byte);
    return makeData({ type: new Bool(), length, nullBitmap, nullCount, data });
  }
  return makeData({ type: new Utf8(), length, nullBitmap, nullCount, ...encodeTexts(column) });
}

function toBits(flags: Float64Array): Uint8Array {
  const bits = new Uint8Array(Math.ceil(flags.length / 8));
  for (let row = 0; row < flags.length; row++) if (flags[row] === 1) bits[row >> 3] |= 1 << (row & 7);
  return bits;
}

/** Written in halves, little end first, because making a BigInt of each value is slow. NaN becomes 0. */
function toInt64(values: Float64Array): BigInt64Array {
  const halves = new Int32Array(2 * values.length);
  for (let row = 0; row < values.length; row++) {
    halves[2 * row] = values[row];
    halves[2 * row + 1] = Math.floor(values[row] / 2 ** 32);
  }
  return new BigInt64Array(halves.buffer);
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

function bitsUnless(texts: (string | null)[], text: string | null): { bits: Uint8Array; unset: number } {
  const bits = new Uint8Array(Math.ceil(texts.length / 8)).fill(255);
  let unset = 0;
  for (let row = 0; row < texts.length; row++) {
    if (texts[row] !== text) continue;
    bits[row >> 3] ^= 1 << (row & 7);
    unset++;
  }
  return { bits, unset };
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

function decodeTexts({ length, values, valueOffsets, nullBitmap, nullCount }: Data): (string | null)[] {
  const bytes = Buffer.from(values.buffer, values.byteOffset, values.byteLength);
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
