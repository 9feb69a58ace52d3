import { type CompletedPart, UploadPartCopyCommand } from "@aws-sdk/client-s3";
import { inBoundedWindow } from "../../protocol/bounded-window.js";
import { joined } from "./joining.js";
import { addressOf } from "./s3-client.js";
import { type Requester, refusalStatus } from "./s3-requests.js";
import { inOneUpload, sendPart, type UploadTarget, upload } from "./s3-upload.js";
import type { Guard, JoinedPiece, Store, StoredPiece } from "./store.js";

/** S3 takes up to 10,000 parts, and only the last may be under 5 MiB. */
const PARTS = { leastBytes: 5 << 20, most: 9999 };
const PARTS_AT_ONCE = 8;

/** The server copies the stored pieces itself. Only those that are too short for a part pass through this process. */
export async function joinOnServer(
  request: Requester,
  store: Pick<Store, "open">,
  location: string,
  pieces: readonly JoinedPiece[],
  guard?: Guard,
): Promise<void> {
  const parts = intoParts(pieces);
  if (!parts.some(isCopied)) return upload(request, location, joined(store, pieces), guard);
  try {
    await inOneUpload(request, location, guard, async (target) => {
      const sent: CompletedPart[] = [];
      await inBoundedWindow(parts.length, PARTS_AT_ONCE, async (at) => {
        const part = parts[at];
        if (isCopied(part)) sent[at] = await copyPart(request, location, target, part[0], at + 1);
        else {
          const bytes: Uint8Array[] = [];
          for await (const piece of joined(store, part)) bytes.push(piece);
          sent[at] = await sendPart(request, location, target, Buffer.concat(bytes), at + 1);
        }
      });
      return sent;
    });
  } catch (error) {
    // Some servers copy no parts, or want them all of one size.
    if (!refusalStatus(error)) throw error;
    await upload(request, location, joined(store, pieces), guard);
  }
}

/** A short piece is filled up from those that follow it. */
export function intoParts(pieces: readonly JoinedPiece[]): JoinedPiece[][] {
  const total = pieces.reduce((bytes, piece) => bytes + sizeOf(piece), 0);
  const least = Math.max(PARTS.leastBytes, Math.ceil(total / PARTS.most));
  const parts: JoinedPiece[][] = [];
  let missing = 0;
  for (const piece of pieces) {
    const [size, taken] = [sizeOf(piece), Math.min(missing, sizeOf(piece))];
    if (taken > 0) parts[parts.length - 1].push(cut(piece, 0, taken));
    if (taken < size) parts.push([cut(piece, taken, size)]);
    missing = taken < size ? Math.max(0, least - (size - taken)) : missing - taken;
  }
  return parts;
}

function isCopied(part: JoinedPiece[]): part is [StoredPiece] {
  return part.length === 1 && !(part[0] instanceof Uint8Array);
}

function sizeOf(piece: JoinedPiece): number {
  return piece instanceof Uint8Array ? piece.length : piece.end - piece.start;
}

function cut(piece: JoinedPiece, from: number, to: number): JoinedPiece {
  if (piece instanceof Uint8Array) return piece.subarray(from, to);
  return { ...piece, start: piece.start + from, end: piece.start + to };
}

async function copyPart(
  request: Requester,
  location: string,
  target: UploadTarget,
  source: StoredPiece,
  PartNumber: number,
): Promise<CompletedPart> {
  const { Bucket, Key } = addressOf(source.location);
  const CopySource = [Bucket, ...Key.split("/")].map(encodeURIComponent).join("/");
  const CopySourceRange = `bytes=${source.start}-${source.end - 1}`;
  const { CopyPartResult } = await request(location, (client, options) =>
    client.send(new UploadPartCopyCommand({ ...target, PartNumber, CopySource, CopySourceRange }), options),
  );
  return { PartNumber, ETag: CopyPartResult?.ETag };
}
