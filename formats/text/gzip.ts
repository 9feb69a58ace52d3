import { Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { messageOf, ReadError } from "../../shared/errors.js";
import { ALWAYS_UNPACKED_BYTES, checkRatio } from "../limits.js";

const PIECE_BYTES = 1 << 20;
/** Measured numbers shrink 3 to 10 times, and mostly zeros up to about 300. One repeated line reaches 1,000. */
const GREATEST_RATIO = 500;

export function isGzip(head: Uint8Array): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

/** `stored` gives the file's bytes from the start each time that it is called. */
export async function* gunzipped(file: string, stored: () => AsyncIterable<Uint8Array>): AsyncGenerator<Buffer> {
  let hasLookedAhead = false;
  for await (const { piece, packed, unpacked } of inflate(file, stored())) {
    // Unpacking is far faster than parsing, so text that is heading for the limit is first unpacked alone.
    if (!hasLookedAhead && unpacked > GREATEST_RATIO * packed) {
      hasLookedAhead = true;
      for await (const ahead of inflate(file, stored())) if (ahead.unpacked > unpacked + ALWAYS_UNPACKED_BYTES) break;
    }
    yield piece;
  }
}

async function* inflate(
  file: string,
  pieces: AsyncIterable<Uint8Array>,
): AsyncGenerator<{ piece: Buffer; packed: number; unpacked: number }> {
  const stored = Readable.from(pieces);
  const inflated = stored.pipe(createGunzip({ chunkSize: PIECE_BYTES }));
  stored.on("error", (error) => inflated.destroy(error));
  let unpacked = 0;
  try {
    for await (const piece of inflated as AsyncIterable<Buffer>) {
      unpacked += piece.length;
      checkRatio(file, undefined, inflated.bytesWritten, unpacked, GREATEST_RATIO);
      yield { piece, packed: inflated.bytesWritten, unpacked };
    }
  } catch (error) {
    const isDamage = (error as NodeJS.ErrnoException).code?.startsWith("Z_");
    throw isDamage
      ? new ReadError(file, undefined, `its gzip data is damaged: ${messageOf(error)}. Was it copied in full?`)
      : error;
  } finally {
    stored.destroy();
  }
}
