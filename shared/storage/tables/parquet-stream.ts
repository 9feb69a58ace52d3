import type { RecordBatch as ArrowBatch } from "apache-arrow";
import type { ParquetMetaData, RecordBatch, WriterProperties } from "parquet-wasm/node";
import type { Columns } from "../../protocol/fit-results.js";
import type { ByteSource } from "../byte-source.js";
import { batchesFromIpc, columnsOfBatch, columnsToIpc, type StoredTypes } from "./arrow-columns.js";
import { loadParquet, unlessTrapped } from "./libraries.js";

const CREATED_BY = "fitmill results, format 1";
const CREATED_BY_ANY_VERSION = "fitmill results, format ";
const ROWS_A_READ = 8192;

/**
 * A Parquet file in pieces, with one row group for each of `groups`. There must be at least one, and all but the last
 * must be as long as the first. Only a group or two is in memory at a time.
 */
export async function* writeParquetStream(groups: Iterator<Columns>, types: StoredTypes): AsyncIterable<Uint8Array> {
  const { transformParquetStream } = loadParquet();
  let first: IteratorResult<Columns> | undefined = groups.next();
  const properties = writerProperties(first.value);
  // An error does not survive the way through WebAssembly, so it ends the input and is thrown on this side.
  const errors: unknown[] = [];
  const batches = new ReadableStream<RecordBatch>(
    {
      pull(controller) {
        try {
          const group = first ?? groups.next();
          first = undefined;
          if (group.done) controller.close();
          else controller.enqueue(toWasmBatch(group.value, types));
        } catch (error) {
          errors.push(error);
          controller.close();
        }
      },
    },
    { highWaterMark: 0 },
  );
  yield* await transformParquetStream(batches, properties);
  if (errors.length > 0) throw errors[0];
}

export async function* readParquetStream(source: ByteSource): AsyncIterable<Columns> {
  for await (const batch of parquetBatches(source)) yield columnsOfBatch(batch);
}

/** Reads one row group at a time, unless `check` throws. */
export async function* parquetBatches(
  source: ByteSource,
  check?: (metadata: ParquetMetaData) => void,
): AsyncIterable<ArrowBatch> {
  const library = loadParquet();
  const file = await unlessTrapped(library.ParquetFile.fromFile(asBlob(source, 0, source.size)));
  const metadata = file.metadata();
  try {
    check?.(metadata);
    for (let group = 0; group < metadata.numRowGroups(); group++) {
      const table = await unlessTrapped(file.read({ rowGroups: [group], batchSize: ROWS_A_READ }));
      yield* batchesFromIpc(table.intoIPCStream());
    }
  } finally {
    // An instance that trapped is dropped whole.
    if (library === loadParquet()) for (const held of [metadata, file]) held.free();
  }
}

/** Whether `writeParquetStream` wrote this file. It looks at the footer alone, and loads no library. */
export async function isOurParquet(source: ByteSource): Promise<boolean> {
  // The writer's name is followed only by a few bytes a column.
  const length = Math.min(source.size, 65_536);
  const tail = Buffer.from(await source.read(source.size - length, length)).toString("latin1");
  return tail.endsWith("PAR1") && tail.includes(CREATED_BY_ANY_VERSION);
}

function writerProperties(firstGroup: Columns): WriterProperties {
  const { Compression, EnabledStatistics, WriterPropertiesBuilder } = loadParquet();
  const [firstColumn] = firstGroup.values();
  // Fitted doubles neither repeat nor compress, and looking for repeats makes writing 6 to 10 times slower.
  let builder = new WriterPropertiesBuilder()
    .setCreatedBy(CREATED_BY)
    .setMaxRowGroupSize(firstColumn.length)
    .setCompression(Compression.UNCOMPRESSED)
    .setStatisticsEnabled(EnabledStatistics.None)
    .setDictionaryEnabled(false);
  for (const [name, column] of firstGroup) {
    if (Array.isArray(column)) builder = builder.setColumnDictionaryEnabled(name, true);
  }
  return builder.build();
}

function toWasmBatch(columns: Columns, types: StoredTypes): RecordBatch {
  const table = loadParquet().Table.fromIPCStream(columnsToIpc(columns, types));
  const [batch] = table.recordBatches();
  table.free();
  return batch;
}

/** As much of a Blob as parquet-wasm uses, which lets it make ranged reads from any store. */
function asBlob(source: ByteSource, start: number, end: number): Blob {
  const blob = {
    size: end - start,
    slice: (from: number, to: number) => asBlob(source, start + from, start + to),
    arrayBuffer: async () => (await source.read(start, end - start)).buffer,
  };
  return blob as Blob;
}
