// What holds for every format. Each is checked before the memory that it guards is asked for.
import { ReadError } from "../shared/errors.js";

/** An image of 4,096 by 4,096. */
export const MOST_POINTS = 1 << 24;
const LARGEST_FILE = 2 ** 42;
/** Up to this size, compressed data may have any ratio. */
export const ALWAYS_UNPACKED_BYTES = 256 << 20;

export function checkFileSize(file: string, bytes: number): void {
  if (bytes > LARGEST_FILE)
    throw new ReadError(file, undefined, `a file may hold at most ${LARGEST_FILE / 2 ** 40} TiB.`);
}

export function checkPoints(file: string, place: string | undefined, points: number): void {
  if (points > MOST_POINTS) throw new ReadError(file, place, `a spectrum may have at most ${MOST_POINTS} points.`);
}

export function checkRatio(
  file: string,
  place: string | undefined,
  stored: number,
  unpacked: number,
  most: number,
): void {
  if (unpacked <= Math.max(ALWAYS_UNPACKED_BYTES, most * stored)) return;
  const problem = `it unpacks to over ${ALWAYS_UNPACKED_BYTES >> 20} MiB and over ${most} times its size, which is the limit.`;
  throw new ReadError(file, place, `${problem} If it is real data, store it uncompressed.`);
}
