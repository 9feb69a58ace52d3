import { ReadError } from "../shared/errors.js";
import type { ByteSource } from "../shared/storage/byte-source.js";
import type { Dataset, ReadOptions } from "./reader.js";

/** The values in a batch, unless one spectrum alone has more. */
export const BATCH_VALUES = 1 << 20;

type Seekable = NonNullable<Dataset["seekable"]>;

/** Both ways into a data set, from a function that reads any run of its spectra. */
export function seekableAccess(
  { spectra, points, read }: Seekable,
  batchValues = BATCH_VALUES,
): Pick<Dataset, "batches" | "seekable"> {
  const batchSpectra = Math.max(1, Math.floor(batchValues / points));
  return {
    async *batches() {
      for (let first = 0; first < spectra; first += batchSpectra) {
        yield await read(first, Math.min(batchSpectra, spectra - first));
      }
    },
    seekable: {
      spectra,
      points,
      async read(first, count) {
        if (first < 0 || count < 1 || first + count > spectra) {
          throw new RangeError(`Asked for ${count} spectra from number ${first}, of ${spectra}.`);
        }
        return read(first, count);
      },
    },
  };
}

/** Reads all of `length` bytes, which are checked against the file's size before anything is allocated. */
export async function readExactly(
  source: ByteSource,
  offset: number,
  length: number,
  place: string,
): Promise<Uint8Array> {
  const bytes = offset + length <= source.size ? await source.read(offset, length) : undefined;
  if (bytes?.length === length) return bytes;
  throw new ReadError(source.name, place, `the file ends before byte ${offset + length}. Was it copied in full?`);
}

/** An option that cannot be honoured is refused, so that nobody believes it took effect. */
export function refuseColumnOptions(file: string, options: ReadOptions, keys: ("x" | "y" | "sigma")[]): void {
  const given = keys.find((key) => options[key] !== undefined && options[key] !== false);
  if (given) throw new ReadError(file, undefined, `"${given}" picks a column, but this file has none to pick from.`);
}
