import { type ByteSource, memorySource } from "../shared/byte-source.js";
import { ReadError } from "../shared/errors.js";
import { npyReader } from "./npy/reader.js";
import type { Dataset, Reader, ReadOptions } from "./reader.js";
import { textReader } from "./text/reader.js";
import { explainUnknownBinary } from "./unsupported.js";
import { wdfReader } from "./wdf.js";

/** Part of the keys of stored chunks: raise it whenever the same file and options would give other batches. */
export const READER_VERSION = 1;

/** Text has no signature, so it comes last. */
const READERS: readonly Reader[] = [wdfReader, npyReader, textReader];
const HEAD_BYTES = 1 << 16;

/** Opens a data file with the reader that its content calls for. The caller closes `source` when done. */
export async function openDataset(source: ByteSource, options: ReadOptions = {}): Promise<Dataset> {
  if (source.size === 0) throw new ReadError(source.name, undefined, "the file is empty.");
  const head = await source.read(0, Math.min(source.size, HEAD_BYTES));
  const reader = READERS.find((candidate) => candidate.recognises(head));
  if (!reader) throw new ReadError(source.name, undefined, explainUnknownBinary(head));
  // A small file costs one read in all, which matters in a folder of very many.
  return reader.open(head.length === source.size ? memorySource(source.name, head) : source, options);
}
