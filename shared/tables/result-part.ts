import { sha256 } from "../digest.js";
import type { Columns } from "../fit-results.js";
import { batchesFromIpc, columnsOfBatch, columnsToIpc } from "./arrow-columns.js";
import { loadParquet } from "./libraries.js";

/** The fits of one chunk, row for row. */
export interface ResultPart {
  columns: Columns;
  /** What fitted them. */
  device: { backend: string; description: string };
}

/**
 * parquet-wasm writes no checksums, and a flipped bit in a double is still a double. So the footer's metadata holds
 * this mark, the SHA-256 of every other byte of the file, and the device in base64. The number is the format version.
 */
const SEAL_MARK = "fitmill-part-1:";
const DIGEST_LENGTH = 64;

export function encodePart({ columns, device }: ResultPart): Uint8Array {
  const { Compression, EnabledStatistics, Table, WriterPropertiesBuilder, writeParquet } = loadParquet();
  const seal = `${SEAL_MARK}${"0".repeat(DIGEST_LENGTH)}${Buffer.from(JSON.stringify(device)).toString("base64")}:`;
  const properties = new WriterPropertiesBuilder()
    .setCompression(Compression.UNCOMPRESSED)
    .setDictionaryEnabled(false)
    .setStatisticsEnabled(EnabledStatistics.None)
    .setKeyValueMetadata(new Map([["fitmill", seal]]))
    .build();
  const file = asBuffer(writeParquet(Table.fromIPCStream(columnsToIpc(columns)), properties));
  const digestAt = file.lastIndexOf(SEAL_MARK) + SEAL_MARK.length;
  file.write(digestAround(file, digestAt), digestAt, "latin1");
  return file;
}

/** Undefined if the bytes are not exactly as they were written. */
export function decodePart(bytes: Uint8Array): ResultPart | undefined {
  const file = asBuffer(bytes);
  const markAt = file.lastIndexOf(SEAL_MARK);
  const digestAt = markAt + SEAL_MARK.length;
  const deviceAt = digestAt + DIGEST_LENGTH;
  if (markAt < 0 || file.toString("latin1", digestAt, deviceAt) !== digestAround(file, digestAt)) return undefined;

  const device = Buffer.from(file.toString("latin1", deviceAt, file.indexOf(":", deviceAt)), "base64").toString();
  const table = loadParquet().readParquet(file, { batchSize: 2 ** 30 });
  const [batch] = batchesFromIpc(table.intoIPCStream());
  return { columns: columnsOfBatch(batch), device: JSON.parse(device) };
}

function digestAround(file: Buffer, digestAt: number): string {
  return sha256(file.subarray(0, digestAt), file.subarray(digestAt + DIGEST_LENGTH));
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
