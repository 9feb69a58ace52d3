import type { RecordBatch as ArrowBatch } from "apache-arrow";
import type { ParquetMetaData } from "parquet-wasm/node";
import type { Columns } from "../../protocol/fit-results.js";
import type { ByteSource } from "../byte-source.js";
import { batchesFromIpc, columnsOfBatch } from "./arrow-columns.js";
import { loadParquet, unlessTrapped } from "./libraries.js";
import { CREATED_BY_ANY_VERSION } from "./parquet-writer.js";

const ROWS_A_READ = 8192;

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

/** As much of a Blob as parquet-wasm uses, which lets it make ranged reads from any store. */
function asBlob(source: ByteSource, start: number, end: number): Blob {
  const blob = {
    size: end - start,
    slice: (from: number, to: number) => asBlob(source, start + from, start + to),
    arrayBuffer: async () => (await source.read(start, end - start)).buffer,
  };
  return blob as Blob;
}
