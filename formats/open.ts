import { ReadError } from "../shared/errors.js";
import { type ByteSource, memorySource } from "../shared/storage/byte-source.js";
import { withNameVariables, withSpikeCeiling } from "./annotate.js";
import { checkFileSize } from "./limits.js";
import { npyReader } from "./npy/reader.js";
import type { Dataset, Reader, ReadOptions } from "./reader.js";
import { asScattering } from "./scattering/axes.js";
import { spcReader } from "./spc.js";
import { textReader } from "./text/reader.js";
import { explainUnknownBinary } from "./unsupported.js";
import { wdfReader } from "./wdf.js";

/** Part of the keys of stored chunks: raise it whenever the same file and options would give other batches. */
export const READER_VERSION = 3;

const HEAD_BYTES = 1 << 16;
/** HDF5 may stand behind a block of the user's own, of a power of two in size. */
const HDF5_OFFSETS = [0, 512, 1024, 2048, 4096, 8192, 16_384, 32_768];

function hasMark(head: Uint8Array, mark: string, offset = 0): boolean {
  return [...mark].every((character, i) => head[offset + i] === character.charCodeAt(0));
}

// These three are loaded when a file needs them, since most runs have none.
const hdf5Reader: Reader = {
  recognises: (head) => HDF5_OFFSETS.some((offset) => hasMark(head, "\x89HDF\r\n\x1a\n", offset)),
  open: async (source, options) => (await import("./hdf5/reader.js")).openHdf5(source, options),
};
const parquetReader: Reader = {
  recognises: (head) => hasMark(head, "PAR1\x15"),
  open: async (source, options) => (await import("./tables/reader.js")).openTable(source, options, "parquet"),
};
const arrowReader: Reader = {
  recognises: (head) => hasMark(head, "ARROW1\0\0") || hasMark(head, "\xff\xff\xff\xff"),
  open: async (source, options) => (await import("./tables/reader.js")).openTable(source, options, "arrow"),
};

/** Text has no signature and SPC hardly one, so they come last. */
const READERS: readonly Reader[] = [
  wdfReader,
  npyReader,
  hdf5Reader,
  parquetReader,
  arrowReader,
  textReader,
  spcReader,
];

/** Whether its reader needs the file on a local disk. */
export async function needsLocalCopy(source: ByteSource): Promise<boolean> {
  return hdf5Reader.recognises(await source.read(0, HEAD_BYTES));
}

/** Opens a data file with the reader that its content calls for. The caller closes `source` when done. */
export async function openDataset(source: ByteSource, options: ReadOptions = {}): Promise<Dataset> {
  if (source.size === 0) throw new ReadError(source.name, undefined, "the file is empty.");
  checkFileSize(source.name, source.size);
  const head = await source.read(0, Math.min(source.size, HEAD_BYTES));
  const reader = READERS.find((candidate) => candidate.recognises(head));
  if (!reader) throw new ReadError(source.name, undefined, explainUnknownBinary(head));
  // A small file costs one read in all, which matters in a folder of very many.
  const stored = await reader.open(head.length === source.size ? memorySource(source.name, head) : source, options);
  const dataset = options.scattering ? asScattering(stored, source.name) : stored;
  const named = options.name_pattern ? withNameVariables(dataset, source.name, options.name_pattern) : dataset;
  return options.spike_ceiling ? withSpikeCeiling(named) : named;
}
