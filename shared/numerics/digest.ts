import { createHash } from "node:crypto";

/** SHA-256 of the pieces, one after another, in hexadecimal. */
export function sha256(...pieces: (Uint8Array | string)[]): string {
  const hash = createHash("sha256");
  for (const piece of pieces) hash.update(piece);
  return hash.digest("hex");
}

/** 128 bits of SHA-256: enough to name content, and half the length in every list of names. */
export function contentId(content: Uint8Array | string): string {
  return sha256(content).slice(0, 32);
}
