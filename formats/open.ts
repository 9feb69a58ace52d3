import type { ByteSource } from "../shared/byte-source.js";
import { ReadError } from "../shared/errors.js";
import type { Dataset, Reader, ReadOptions } from "./reader.js";

/** Part of the keys of stored chunks: raise it whenever the same file and options would give other batches. */
export const READER_VERSION = 1;

const READERS: readonly Reader[] = [];
const HEAD_BYTES = 1 << 16;

/** Opens a data file with the reader that its content calls for. The caller closes `source` when done. */
export async function openDataset(source: ByteSource, options: ReadOptions = {}): Promise<Dataset> {
  const head = await source.read(0, Math.min(source.size, HEAD_BYTES));
  const reader = READERS.find((candidate) => candidate.recognises(head));
  if (!reader) throw new ReadError(source.name, undefined, "this is not a format that fitmill reads.");
  return reader.open(source, options);
}
