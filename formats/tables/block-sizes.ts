// A Parquet row group or an Arrow batch is unpacked whole, so its stated sizes are judged first.
import type { Message } from "apache-arrow/ipc/metadata/message";
import type { ParquetMetaData, RowGroupMetaData } from "parquet-wasm/node";
import { ReadError } from "../../shared/errors.js";
import type { ByteSource } from "../../shared/storage/byte-source.js";
import { checkPoints, checkRatio } from "../limits.js";

const LARGEST_BLOCK = 2 ** 32 - 2 ** 20;
const GREATEST_RATIO = 1000;
const LENGTH_BYTES = 8;

export function checkBlock(file: string, place: string, stored: number, unpacked = stored): void {
  if (unpacked > LARGEST_BLOCK)
    throw new ReadError(file, place, "a row group or batch must hold under 4 GiB. Write the table in smaller ones.");
  checkRatio(file, place, stored, unpacked, GREATEST_RATIO);
}

export function checkRowGroups({ name, size }: ByteSource, metadata: ParquetMetaData): void {
  const groups = metadata.rowGroups();
  try {
    const unpacked = groups.reduce((sum, group, index) => sum + checkedSize(name, group, index), 0);
    checkRatio(name, undefined, size, unpacked, GREATEST_RATIO);
  } finally {
    for (const group of groups) group.free();
  }
}

function checkedSize(file: string, group: RowGroupMetaData, index: number): number {
  const place = `row group ${index + 1}`;
  const counts = group.columns().map((column) => {
    const count = column.numValues();
    column.free();
    return count;
  });
  for (const count of counts) checkPoints(file, place, count / Math.max(1, group.numRows()));
  // The stated size is of encoded values, where a run of equal ones is next to nothing. Each is taken as a float.
  const decoded = 4 * counts.reduce((sum, count) => sum + count, 0);
  const unpacked = Math.max(group.totalByteSize(), decoded);
  checkBlock(file, place, group.compressedSize(), unpacked);
  return unpacked;
}

export function checkArrowBatch(file: string, place: string, message: Message, body: Uint8Array): void {
  const batch = message.isDictionaryBatch() ? message.header().data : message.isRecordBatch() && message.header();
  if (!batch) return;
  for (const { length } of batch.nodes) checkPoints(file, place, length / Math.max(1, batch.length));
  if (!batch.compression) return;
  // Each compressed buffer starts with its true length, or with -1 if it is stored as it is.
  const view = new DataView(body.buffer, body.byteOffset, body.length);
  const unpacked = batch.buffers.reduce(
    (sum, { offset, length }) =>
      sum + (length < LENGTH_BYTES ? length : Math.max(length, Number(view.getBigInt64(offset, true)))),
    0,
  );
  checkBlock(file, place, body.length, unpacked);
}
