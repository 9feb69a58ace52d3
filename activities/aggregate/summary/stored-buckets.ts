// A tile's values in buckets, as one object. Each share has a list of its buckets' limits and checks, then its values.
import { BUCKET_SIZE, type Bucket, intoBuckets } from "../../../analysis/buckets.js";
import type { ByteSource } from "../../../shared/storage/byte-source.js";
import { fetchEach, Lost, type Partials } from "../tiles/partials.js";

const NUMBERS_A_BUCKET = 3;

/** `count` doubles, from the `offset`th on. */
export interface Stretch {
  offset: number;
  count: number;
  check: number;
}

export type StoredBucket = Bucket & Stretch & { tile: number };

export class BucketWriter {
  readonly #arrays: Float64Array[] = [];
  #length = 0;

  /** It keeps and reorders `values`. The stretch counts them, and checks the list before them. */
  add(values: Float64Array): Stretch {
    const limits = intoBuckets(values).flatMap(({ min, max, count }, at) => {
      return [min, max, checkOf(values.subarray(at * BUCKET_SIZE, at * BUCKET_SIZE + count))];
    });
    const list = Float64Array.from(limits);
    const offset = this.#length;
    this.#arrays.push(list, values);
    this.#length += list.length + values.length;
    return { offset, count: values.length, check: checkOf(list) };
  }

  async store(partials: Partials, tile: number): Promise<void> {
    if (this.#length > 0) await partials.put(`buckets ${tile}`, this.#arrays.map(bytesOf));
  }
}

/** The buckets of the values for which `add` returned `stretch`. */
export async function listBuckets(file: ByteSource, tile: number, stretch: Stretch): Promise<StoredBucket[]> {
  const count = Math.ceil(stretch.count / BUCKET_SIZE);
  const list = new Float64Array(NUMBERS_A_BUCKET * count);
  bytesOf(list).set(await file.read(8 * stretch.offset, list.byteLength));
  if (checkOf(list) !== stretch.check) throw new Lost(`buckets ${tile}`);
  return Array.from({ length: count }, (_, at) => {
    const [min, max, check] = list.subarray(NUMBERS_A_BUCKET * at);
    const offset = stretch.offset + list.length + at * BUCKET_SIZE;
    return { tile, min, max, check, offset, count: Math.min(BUCKET_SIZE, stretch.count - at * BUCKET_SIZE) };
  });
}

/** Buckets that follow one another in a tile take one read. */
export async function readBuckets(partials: Partials, buckets: readonly StoredBucket[]): Promise<Float64Array> {
  const reads = new Map<number, { offset: number; count: number; target: number }[]>();
  let total = 0;
  for (const { tile, offset, count } of buckets) {
    const own = reads.get(tile) ?? [];
    reads.set(tile, own);
    const last = own.at(-1);
    if (last && last.offset + last.count === offset && last.target + last.count === total) last.count += count;
    else own.push({ offset, count, target: total });
    total += count;
  }
  const values = new Float64Array(total);
  await fetchEach([...reads], ([tile, own]) =>
    partials.reading(`buckets ${tile}`, async (file) => {
      for (const { offset, count, target } of own)
        bytesOf(values).set(await file.read(8 * offset, 8 * count), 8 * target);
    }),
  );
  let start = 0;
  for (const { tile, count, check } of buckets) {
    if (checkOf(values.subarray(start, start + count)) !== check) throw new Lost(`buckets ${tile}`);
    start += count;
  }
  return values;
}

/** The sum of the 32-bit words. It ignores their order, which differs between two attempts at one tile. */
function checkOf(values: Float64Array): number {
  const words = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  let sum = 0;
  for (let at = 0; at < words.length; at++) sum = (sum + words[at]) | 0;
  return sum;
}

function bytesOf(values: Float64Array): Uint8Array {
  return new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
}
