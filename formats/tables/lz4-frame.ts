import lz4 from "lz4js";

const FLAGS = { dictionary: 0x01, contentSize: 0x08, blockChecksums: 0x10 };
const BEST_RATIO = 255;

/** The library trusts a frame's lengths, and would loop or allocate on a wrong one, so they are walked first. */
export function decodeLz4Frame(frame: Uint8Array): Uint8Array {
  const view = new DataView(frame.buffer, frame.byteOffset, frame.length);
  const flags = view.getUint8(4);
  const hasSize = (flags & FLAGS.contentSize) !== 0;
  if (flags & FLAGS.dictionary || (hasSize && view.getBigUint64(6, true) > BigInt(BEST_RATIO * frame.length)))
    throw new Error("an LZ4 frame's header is wrong");
  // Reading a length beyond the end throws.
  for (let at = hasSize ? 15 : 7; view.getUint32(at, true) !== 0; ) {
    at += 4 + (view.getUint32(at, true) & 0x7fffffff) + (flags & FLAGS.blockChecksums ? 4 : 0);
  }
  return lz4.decompress(frame);
}
