// The one place where a file's bytes become text. All that follows sees bytes in which ASCII stands for itself.
import { isUtf8 } from "node:buffer";
import { ReadError } from "../../shared/errors.js";
import type { ByteSource } from "../../shared/storage/byte-source.js";
import { gunzipped, isGzip } from "./gzip.js";

const LINE_FEED = 10;
const CARRIAGE_RETURN = 13;

const SPACE = 32;
const SEPARATORS = Buffer.from(" \t,;|");

const READ_BYTES = 1 << 20;
const MAX_LINE_BYTES = 1 << 27;
const MAX_CELLS = 1 << 22;
const MAX_WHOLE_BYTES = 1 << 26;
const SNIFFED_BYTES = 512;

/** Text has next to no control characters but white space and the DOS end mark. */
export function isText(head: Uint8Array): boolean {
  if (isGzip(head)) return true;
  const start = head.subarray(0, SNIFFED_BYTES);
  const encoding = utf16Encoding(start);
  const bytes = encoding ? Buffer.from(new TextDecoder(encoding).decode(start)) : start;
  return bytes.every((byte) => byte >= 32 || (byte >= 9 && byte <= 13) || byte === 26);
}

/** The text in runs of whole lines. Each run ends with a line end, so that no scan needs to test for its length. */
export async function* lineRuns(source: ByteSource): AsyncGenerator<Buffer> {
  let unfinished: Buffer[] = [];
  let unfinishedBytes = 0;
  for await (const piece of decode(plainBytes(source))) {
    // A final carriage return may be the first half of a pair.
    const end = piece.lastIndexOf(LINE_FEED) + 1 || piece.subarray(0, -1).lastIndexOf(CARRIAGE_RETURN) + 1;
    if (end > 0) {
      yield unfinishedBytes > 0 ? joined(source.name, [...unfinished, piece.subarray(0, end)]) : piece.subarray(0, end);
      unfinished = [];
      unfinishedBytes = 0;
    }
    unfinished.push(piece.subarray(end));
    unfinishedBytes += piece.length - end;
    if (unfinishedBytes > MAX_LINE_BYTES) {
      throw new ReadError(source.name, undefined, `a line is longer than ${MAX_LINE_BYTES >> 20} MiB.`);
    }
  }
  if (unfinishedBytes > 0) yield joined(source.name, [...unfinished, Buffer.of(LINE_FEED)]);
}

/** Only a run's first line can be longer than one read, so only its cells are counted. */
function joined(file: string, pieces: Buffer[]): Buffer {
  const run = Buffer.concat(pieces);
  if (run.length <= MAX_CELLS) return run;
  const counts = new Uint32Array(256);
  const end = endOfLine(run, 0);
  for (let at = 0; at < end; at++) if (run[at] !== SPACE || (at > 0 && run[at - 1] > SPACE)) counts[run[at]]++;
  if (SEPARATORS.some((separator) => counts[separator] > MAX_CELLS))
    throw new ReadError(file, undefined, `a line may have at most ${MAX_CELLS} columns.`);
  return run;
}

/** For formats that cannot be read a line at a time. */
export async function wholeText(source: ByteSource): Promise<string> {
  const runs: Buffer[] = [];
  let bytes = 0;
  for await (const run of lineRuns(source)) {
    bytes += run.length;
    if (bytes > MAX_WHOLE_BYTES)
      throw new ReadError(
        source.name,
        undefined,
        `a file of this format may hold at most ${MAX_WHOLE_BYTES >> 20} MiB.`,
      );
    runs.push(run);
  }
  return lineText(Buffer.concat(runs), 0, bytes);
}

export function endOfLine(run: Buffer, start: number): number {
  let end = start;
  while (run[end] !== LINE_FEED && run[end] !== CARRIAGE_RETURN) end++;
  return end;
}

export function startOfNextLine(run: Buffer, end: number): number {
  return run[end] === CARRIAGE_RETURN && end + 1 < run.length && run[end + 1] === LINE_FEED ? end + 2 : end + 1;
}

/** UTF-8 if it is valid, else Latin-1. The choice can change a label, never a number. */
export function lineText(run: Buffer, start: number, end: number): string {
  const text = run.toString("utf8", start, end);
  const isLatin1 = text.includes("\ufffd") && !isUtf8(run.subarray(start, end));
  return isLatin1 ? run.toString("latin1", start, end) : text.replace(/^\ufeff+/, "");
}

/** The file's bytes, decompressed if they are gzip. */
async function* plainBytes(source: ByteSource): AsyncGenerator<Uint8Array> {
  if (!isGzip(await source.read(0, 2))) return yield* storedBytes(source);
  let isFirst = true;
  for await (const piece of gunzipped(source.name, () => storedBytes(source))) {
    if (isFirst && (isGzip(piece) || !isText(piece)))
      throw new ReadError(source.name, undefined, "only text is read through gzip. Decompress the file first.");
    isFirst = false;
    yield piece;
  }
}

async function* storedBytes(source: ByteSource): AsyncGenerator<Uint8Array> {
  for (let offset = 0; offset < source.size; offset += READ_BYTES) {
    const length = Math.min(READ_BYTES, source.size - offset);
    const bytes = await source.read(offset, length);
    if (bytes.length < length) throw new ReadError(source.name, undefined, "the file shrank while it was being read.");
    yield bytes;
  }
}

async function* decode(pieces: AsyncIterable<Uint8Array>): AsyncGenerator<Buffer> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let isFirst = true;
  for await (const piece of pieces) {
    const encoding = isFirst ? utf16Encoding(piece.subarray(0, SNIFFED_BYTES)) : undefined;
    if (encoding) decoder = new TextDecoder(encoding);
    isFirst = false;
    yield decoder
      ? Buffer.from(decoder.decode(piece, { stream: true }))
      : Buffer.from(piece.buffer, piece.byteOffset, piece.length);
  }
  if (decoder) yield Buffer.from(decoder.decode());
}

function utf16Encoding(start: Uint8Array): "utf-16le" | "utf-16be" | undefined {
  if (start[0] === 0xff && start[1] === 0xfe) return "utf-16le";
  if (start[0] === 0xfe && start[1] === 0xff) return "utf-16be";
  if (!start.includes(0)) return undefined;
  // Without a byte-order mark, UTF-16 shows in every other byte being zero.
  const zeros = [0, 0];
  for (let i = 0; i < start.length; i++) if (start[i] === 0) zeros[i % 2]++;
  if (Math.max(...zeros) < start.length / 3 || Math.min(...zeros) > 0) return undefined;
  return zeros[1] > 0 ? "utf-16le" : "utf-16be";
}
