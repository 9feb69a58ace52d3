import type { JoinedPiece, Store } from "./store.js";

const BYTES_A_READ = 4 << 20;

/** The pieces' bytes, one after another. */
export async function* joined(store: Pick<Store, "open">, pieces: readonly JoinedPiece[]): AsyncIterable<Uint8Array> {
  for (const piece of pieces) {
    if (piece instanceof Uint8Array) {
      yield piece;
      continue;
    }
    const file = await store.open(piece.location);
    try {
      for (let at = piece.start; at < piece.end; at += BYTES_A_READ) {
        const length = Math.min(BYTES_A_READ, piece.end - at);
        const bytes = await file.read(at, length);
        if (bytes.length < length) throw new Error(`${piece.location} was cut short during the run. Run it again.`);
        yield bytes;
      }
    } finally {
      await file.close();
    }
  }
}
