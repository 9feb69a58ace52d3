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

/** A Parquet file in pieces, with one row group for each of `groups`. There must be at least one. NaN is stored as null. */
export async function* writeParquetStream(
  groups: Iterator<Columns> | AsyncIterator<Columns>,
  types: StoredTypes,
): AsyncIterable<Uint8Array> {
  let group = await groups.next();
  function kindOf(name: string, column: Column): Kind {
    const asked = Object.hasOwn(types, name) ? types[name] : undefined;
    return Array.isArray(column) && asked !== "boolean" ? "text" : (asked ?? "double");
  }
  const fields = [...(group.value as Columns)].map(([name, column]) => ({ name, kind: kindOf(name, column) }));
  const rowGroups: Thrift[] = [];
  let [offset, rows] = [MAGIC.length, 0];
  yield Buffer.from(MAGIC);

  for (; !group.done; group = await groups.next()) {
    const columns = group.value;
    const [{ length }] = columns.values();
    const start = offset;
    const pieces: Uint8Array[] = [];
    const chunks = fields.map(({ name, kind }) => {
      const column = columns.get(name);
      if (column?.length !== length || kindOf(name, column) !== kind)
        throw new Error(`The column ${name} differs in length or type from the rest of its table.`);
      const { dictionary, data } = pagesOf(column, kind);
      const size = sizeOf(dictionary) + sizeOf(data);
      const description = struct({
        1: i32(PHYSICAL_TYPES[kind]),
        2: list([ENCODINGS.plain, ENCODINGS.runLength, ...(kind === "text" ? [ENCODINGS.dictionary] : [])].map(i32)),
        3: list([text(name)]),
        4: i32(UNCOMPRESSED),
        5: i64(length),
        6: i64(size),
        7: i64(size),
        9: i64(offset + sizeOf(dictionary)),
        11: kind === "text" ? i64(offset) : undefined,
      });
      pieces.push(...dictionary, ...data);
      offset += size;
      return struct({ 2: i64(0), 3: description });
    });
    rowGroups.push(struct({ 1: list(chunks), 2: i64(offset - start), 3: i64(length) }));
    rows += length;
    // A copy, because the next group may reuse this one's memory.
    yield Buffer.concat(pieces);
  }

  const schema = [struct({ 4: text("schema"), 5: i32(fields.length) }), ...fields.map(schemaElement)];
  const footer = struct({ 1: i32(1), 2: list(schema), 3: i64(rows), 4: list(rowGroups), 6: text(CREATED_BY) }).bytes;
  yield Buffer.concat([footer, uint32(footer.length), Buffer.from(MAGIC)]);
}

function schemaElement({ name, kind }: { name: string; kind: Kind }): Thrift {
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
