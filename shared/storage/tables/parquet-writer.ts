// Writes flat, uncompressed Parquet (apache/parquet-format), since fitted doubles neither repeat nor compress. Starting
// the WebAssembly library that reads Parquet takes as long as all the rest of a small run, so it is not used to write.
import { isAllFinite } from "../../numerics/finite.js";
import type { Column, Columns } from "../../protocol/fit-results.js";
import { appendVarint, i32, i64, list, struct, type Thrift, text } from "./thrift.js";

export const CREATED_BY_ANY_VERSION = "fitmill results, format ";
const CREATED_BY = `${CREATED_BY_ANY_VERSION}1`;
const MAGIC = "PAR1";

// The numbers of parquet.thrift.
const PHYSICAL_TYPES = { boolean: 0, integer: 2, double: 5, text: 6 };
const ENCODINGS = { plain: 0, runLength: 3, dictionary: 8 };
const PAGES = { data: 0, dictionary: 2 };
const [OPTIONAL, UTF8, UNCOMPRESSED] = [1, 0, 0];

/**
 * Columns that are stored as other than doubles or text. Booleans are written from 1 and 0. They are read as the words
 * that an export prints, "true" and "false", and can be written from those again.
 */
export type StoredTypes = Readonly<Record<string, "integer" | "boolean">>;

/** Those of results.parquet. */
export const RESULT_TYPES: StoredTypes = {
  index: "integer",
  points: "integer",
  iterations: "integer",
  spikes: "integer",
  region: "integer",
  outlier: "boolean",
  rescued: "boolean",
};

type Kind = keyof typeof PHYSICAL_TYPES;

export interface ParquetField {
  name: string;
  kind: Kind;
}

/** All that the footer must know of a row group. Its bytes hold no offsets, so they can be put anywhere in a file. */
export interface RowGroupSizes {
  rows: number;
  /** For each field, the bytes of its dictionary and of its data. */
  columns: [dictionary: number, data: number][];
}

/** A file is this, its row groups and its footer. */
export const PARQUET_HEAD: Uint8Array = Buffer.from(MAGIC);

/** A Parquet file in pieces, with one row group for each of `groups`. There must be at least one. */
export async function* writeParquetStream(
  groups: Iterator<Columns> | AsyncIterator<Columns>,
  types: StoredTypes,
): AsyncIterable<Uint8Array> {
  let group = await groups.next();
  const fields = fieldsOf(group.value, types);
  const written: RowGroupSizes[] = [];
  yield PARQUET_HEAD;
  for (; !group.done; group = await groups.next()) {
    const { bytes, sizes } = encodeRowGroup(group.value, fields);
    written.push(sizes);
    yield bytes;
  }
  yield parquetFooter(fields, written);
}

export function fieldsOf(columns: Columns, types: StoredTypes): ParquetField[] {
  return [...columns].map(([name, column]) => {
    const asked = Object.hasOwn(types, name) ? types[name] : undefined;
    return { name, kind: Array.isArray(column) && asked !== "boolean" ? "text" : (asked ?? "double") };
  });
}

/** NaN is stored as null. The bytes are a copy, so the columns' memory can be used again. */
export function encodeRowGroup(
  columns: Columns,
  fields: readonly ParquetField[],
): { bytes: Uint8Array; sizes: RowGroupSizes } {
  const [{ length }] = columns.values();
  const pieces: Uint8Array[] = [];
  const sizes = fields.map(({ name, kind }): [number, number] => {
    const column = columns.get(name);
    if (column?.length !== length || (kind !== "boolean" && Array.isArray(column) !== (kind === "text")))
      throw new Error(`The column ${name} differs in length or type from the rest of its table.`);
    const { dictionary, data } = pagesOf(column, kind);
    pieces.push(...dictionary, ...data);
    return [sizeOf(dictionary), sizeOf(data)];
  });
  return { bytes: Buffer.concat(pieces), sizes: { rows: length, columns: sizes } };
}

export function sizeOfRowGroups(groups: readonly RowGroupSizes[]): number {
  let size = 0;
  for (const { columns } of groups) for (const [dictionary, data] of columns) size += dictionary + data;
  return size;
}

/** For row groups that lie in this order from the byte `first` on. Offsets have 64 bits. */
export function parquetFooter(
  fields: readonly ParquetField[],
  groups: readonly RowGroupSizes[],
  first = PARQUET_HEAD.length,
): Uint8Array {
  let [offset, total] = [first, 0];
  const rowGroups = groups.map(({ rows, columns }) => {
    const start = offset;
    const chunks = fields.map(({ name, kind }, at) => {
      const [dictionary, data] = columns[at];
      const description = struct({
        1: i32(PHYSICAL_TYPES[kind]),
        2: list([ENCODINGS.plain, ENCODINGS.runLength, ...(kind === "text" ? [ENCODINGS.dictionary] : [])].map(i32)),
        3: list([text(name)]),
        4: i32(UNCOMPRESSED),
        5: i64(rows),
        6: i64(dictionary + data),
        7: i64(dictionary + data),
        9: i64(offset + dictionary),
        11: kind === "text" ? i64(offset) : undefined,
      });
      offset += dictionary + data;
      return struct({ 2: i64(0), 3: description });
    });
    total += rows;
    return struct({ 1: list(chunks), 2: i64(offset - start), 3: i64(rows) });
  });
  const schema = [struct({ 4: text("schema"), 5: i32(fields.length) }), ...fields.map(schemaElement)];
  const footer = struct({ 1: i32(1), 2: list(schema), 3: i64(total), 4: list(rowGroups), 6: text(CREATED_BY) }).bytes;
  return Buffer.concat([footer, uint32(footer.length), Buffer.from(MAGIC)]);
}

function schemaElement({ name, kind }: ParquetField): Thrift {
  const asString = kind === "text" ? { 6: i32(UTF8), 10: struct({ 1: struct({}) }) } : {};
  return struct({ 1: i32(PHYSICAL_TYPES[kind]), 3: i32(OPTIONAL), 4: text(name), ...asString });
}

/** A page holds which rows have a value, and then those values alone. */
function pagesOf(column: Column, kind: Kind): { dictionary: Uint8Array[]; data: Uint8Array[] } {
  const { present, levels } = withoutNulls(column);
  const dataPage = (encoding: number, values: Uint8Array): Uint8Array[] => {
    const { runLength } = ENCODINGS;
    const header = struct({ 1: i32(column.length), 2: i32(encoding), 3: i32(runLength), 4: i32(runLength) });
    return page(PAGES.data, { 5: header }, [uint32(levels.length), levels, values]);
  };
  if (kind === "text") {
    const { words, indices } = withDictionary(present as string[]);
    const header = struct({ 1: i32(words.length), 2: i32(ENCODINGS.plain) });
    const body = words.flatMap((word) => [uint32(Buffer.byteLength(word)), Buffer.from(word)]);
    const dictionary = page(PAGES.dictionary, { 7: header }, [Buffer.concat(body)]);
    return { dictionary, data: dataPage(ENCODINGS.dictionary, indices) };
  }
  if (kind === "boolean") {
    const bits = packedBits(present.length, (row) => present[row] === 1 || present[row] === "true");
    return { dictionary: [], data: dataPage(ENCODINGS.plain, bits) };
  }
  const numbers = kind === "integer" ? int64Halves(present as Float64Array) : (present as Float64Array);
  const bytes = new Uint8Array(numbers.buffer, numbers.byteOffset, numbers.byteLength);
  return { dictionary: [], data: dataPage(ENCODINGS.plain, bytes) };
}

function page(type: number, header: Record<number, Thrift>, body: Uint8Array[]): Uint8Array[] {
  const size = i32(sizeOf(body));
  return [struct({ 1: i32(type), 2: size, 3: size, ...header }).bytes, ...body];
}

/** `levels` is one run of ones if no row is null, and otherwise a bit for each row. */
function withoutNulls(column: Column): { present: Column; levels: Uint8Array } {
  const { length } = column;
  if (Array.isArray(column) ? !column.includes(null) : isAllFinite(column))
    return { present: column, levels: Buffer.from([...appendVarint([], 2 * length), 1]) };
  const bits = packedBits(length, (row) => column[row] !== null && !Number.isNaN(column[row]));
  const levels = Buffer.concat([Buffer.from(appendVarint([], 2 * bits.length + 1)), bits]);
  if (Array.isArray(column)) return { present: column.filter((word) => word !== null), levels };
  const present = new Float64Array(length);
  let count = 0;
  for (let row = 0; row < length; row++) if (!Number.isNaN(column[row])) present[count++] = column[row];
  return { present: present.subarray(0, count), levels };
}

/** The indices are their width in bits, and then a length and an index for each run of equal texts. */
function withDictionary(texts: string[]): { words: string[]; indices: Uint8Array } {
  const numbers = new Map<string, number>();
  const runs: number[] = [];
  for (let row = 0; row < texts.length; ) {
    const [start, word] = [row, texts[row]];
    while (texts[row] === word) row++;
    if (!numbers.has(word)) numbers.set(word, numbers.size);
    runs.push(row - start, numbers.get(word) as number);
  }
  const width = 32 - Math.clz32(Math.max(numbers.size - 1, 1));
  const bytes = [width];
  for (let run = 0; run < runs.length; run += 2) {
    appendVarint(bytes, 2 * runs[run]);
    for (let shift = 0; shift < width; shift += 8) bytes.push((runs[run + 1] >>> shift) & 255);
  }
  return { words: [...numbers.keys()], indices: Buffer.from(bytes) };
}

function packedBits(count: number, isSet: (row: number) => boolean): Uint8Array {
  const bits = new Uint8Array(Math.ceil(count / 8));
  for (let row = 0; row < count; row++) if (isSet(row)) bits[row >> 3] |= 1 << (row & 7);
  return bits;
}

/** Little end first. Making a BigInt of each value would be slow. */
function int64Halves(values: Float64Array): Int32Array {
  const halves = new Int32Array(2 * values.length);
  for (let row = 0; row < values.length; row++) {
    halves[2 * row] = values[row];
    halves[2 * row + 1] = Math.floor(values[row] / 2 ** 32);
  }
  return halves;
}

function uint32(value: number): Uint8Array {
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

function sizeOf(pieces: Uint8Array[]): number {
  return pieces.reduce((size, { length }) => size + length, 0);
}
