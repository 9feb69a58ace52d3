import type { RecordBatch } from "apache-arrow";
import { messageOf, ReadError, StoreUnavailable } from "../../shared/errors.js";
import type { ByteSource } from "../../shared/storage/byte-source.js";
import { discardParquet, loadArrow } from "../../shared/storage/tables/libraries.js";
import { parquetBatches } from "../../shared/storage/tables/parquet-stream.js";
import { readExactly } from "../seekable.js";
import { checkArrowBatch, checkBlock, checkRowGroups } from "./block-sizes.js";

const FILE_MAGIC_BYTES = 8;
const CONTINUATION = -1;

export type TableFormat = "parquet" | "arrow";

/** An Arrow file is a stream between a mark and a footer. Each message's length is checked before it is read. */
async function* arrowMessages(source: ByteSource): AsyncIterable<Uint8Array> {
  // The one-file build has renamed the fields of a header.
  const { Message } = await import("apache-arrow/ipc/metadata/message");
  const isFile = (await source.read(0, 1))[0] === "A".charCodeAt(0);
  for (let offset = isFile ? FILE_MAGIC_BYTES : 0; isFile || offset < source.size; ) {
    const place = `byte ${offset}`;
    const prefix = await readExactly(source, offset, 8, place);
    const [mark, length] = new Int32Array(prefix.slice().buffer);
    if (mark !== CONTINUATION || length < 0) throw new ReadError(source.name, place, "no Arrow message starts here.");
    if (length === 0) return;
    const metadata = await readExactly(source, offset + 8, length, place);
    const message = Message.decode(metadata);
    const { bodyLength } = message;
    if (!(bodyLength >= 0)) throw new ReadError(source.name, place, "a message's length is negative.");
    checkBlock(source.name, place, Math.min(bodyLength, source.size));
    const body = await readExactly(source, offset + 8 + length, bodyLength, place);
    checkArrowBatch(source.name, place, message, body);
    yield Buffer.concat([prefix, metadata, body]);
    offset += 8 + length + bodyLength;
  }
}

async function* arrowBatches(source: ByteSource): AsyncIterable<RecordBatch> {
  const { RecordBatchReader, compressionRegistry, CompressionType } = loadArrow();
  const { decompress } = await import("fzstd");
  const { decodeLz4Frame } = await import("./lz4-frame.js");
  compressionRegistry.set(CompressionType.ZSTD, { decode: (bytes) => decompress(bytes) });
  compressionRegistry.set(CompressionType.LZ4_FRAME, { decode: decodeLz4Frame });
  yield* await RecordBatchReader.from(arrowMessages(source));
}

/** A table's rows, some at a time. Whatever the libraries throw becomes a `ReadError`. */
export async function* recordBatches(source: ByteSource, format: TableFormat): AsyncIterable<RecordBatch> {
  try {
    yield* format === "parquet"
      ? parquetBatches(source, (metadata) => checkRowGroups(source, metadata))
      : arrowBatches(source);
  } catch (error) {
    if (error instanceof ReadError || error instanceof StoreUnavailable) throw error;
    if ((error as Error | undefined)?.name === "RuntimeError") discardParquet();
    throw new ReadError(
      source.name,
      undefined,
      `it is not a whole ${format === "parquet" ? "Parquet" : "Arrow"} file: ${messageOf(error)}`,
    );
  }
}
