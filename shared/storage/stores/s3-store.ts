import type { Readable } from "node:stream";
import { DeleteObjectCommand, GetObjectCommand, ListObjectsV2Command } from "@aws-sdk/client-s3";
import picomatch from "picomatch";
import { InputError } from "../../errors.js";
import type { ByteSource } from "../byte-source.js";
import { addressOf, SILENCE_MS } from "./s3-client.js";
import { head, unlessMissing } from "./s3-head.js";
import { joinOnServer } from "./s3-join.js";
import { patientRequester, type Requester } from "./s3-requests.js";
import { abortUploads, upload } from "./s3-upload.js";
import type { Allocate, FoundObject, ObjectStat, Store, Waiting } from "./store.js";

/** Readers begin with several small reads, which then cost one request. */
const READ_AHEAD_BYTES = 1 << 16;

export function createS3Store(waiting: Waiting): Omit<Store, "resolve"> {
  const request = patientRequester(waiting);
  const reader: Pick<Store, "open"> = { open: (...input) => open(request, ...input) };
  return {
    ...reader,
    find: (_baseDir, pattern) => find(request, pattern),
    async *list(folder) {
      for await (const { location } of listBelow(request, `${folder}/`, "/")) yield location.slice(folder.length + 1);
    },
    stat: (location) => stat(request, location),
    get: (location) => download(request, location, {}),
    put: (location, content, guard) =>
      "pieces" in content
        ? joinOnServer(request, reader, location, content.pieces, guard)
        : upload(request, location, content, guard),
    abandonWrites: (location) => abortUploads(request, location),
    async delete(location) {
      const address = addressOf(location);
      await request(location, (client, options) =>
        client.send(new DeleteObjectCommand(address), options).catch(unlessMissing),
      );
    },
  };
}

/** An ETag changes with the content, at once. */
function statOf(size: number | undefined, tag: string | undefined, modified: Date | undefined): ObjectStat {
  return { size: size ?? 0, version: tag ?? "", settledAt: 0, modifiedAt: modified?.getTime() ?? 0 };
}

async function stat(request: Requester, location: string): Promise<ObjectStat | undefined> {
  const { Key } = addressOf(location);
  if (Key === "" || Key.endsWith("/")) return undefined;
  const found = await head(request, location);
  // Some servers answer for a prefix as if it were an object.
  return found && !found.ContentType?.includes("directory")
    ? statOf(found.ContentLength, found.ETag, found.LastModified)
    : undefined;
}

async function* listBelow(
  request: Requester,
  prefix: string,
  Delimiter?: string,
): AsyncIterable<{ location: string; stat: ObjectStat }> {
  const { Bucket, Key: Prefix } = addressOf(prefix);
  let ContinuationToken: string | undefined;
  do {
    const page = await request(prefix, (client, options) =>
      client.send(new ListObjectsV2Command({ Bucket, Prefix, Delimiter, ContinuationToken }), options),
    );
    for (const { Key, Size, ETag, LastModified } of page.Contents ?? []) {
      if (Key && !Key.endsWith("/"))
        yield { location: `s3://${Bucket}/${Key}`, stat: statOf(Size, ETag, LastModified) };
    }
    ContinuationToken = page.NextContinuationToken;
  } while (ContinuationToken);
}

async function find(request: Requester, pattern: string): Promise<FoundObject[]> {
  const named = await stat(request, pattern);
  if (named) return [{ location: pattern, name: pattern, isNamed: true, stat: named }];
  const globAt = pattern.search(/[*?[{]/);
  const folder =
    globAt < 0 ? `${pattern.replace(/\/+$/, "")}/` : pattern.slice(0, pattern.lastIndexOf("/", globAt) + 1);
  const matches = picomatch(globAt < 0 ? "**" : pattern.slice(folder.length));
  // Amazon's directory buckets, which are named so, list only whole folders.
  const isWholeFolder = globAt < 0 || addressOf(pattern).Bucket.endsWith("--x-s3");
  const found: FoundObject[] = [];
  for await (const object of listBelow(request, isWholeFolder ? folder : pattern.slice(0, globAt))) {
    if (matches(object.location.slice(folder.length))) found.push({ ...object, name: object.location, isNamed: false });
  }
  return found;
}

/** Undefined if nothing is there. */
function download(
  request: Requester,
  location: string,
  part: { Range?: string; IfMatch?: string },
  allocate?: Allocate,
): Promise<Uint8Array | undefined> {
  const address = addressOf(location);
  let bytes: Uint8Array | undefined;
  return request(location, async (client, options) => {
    const answer = await client.send(new GetObjectCommand({ ...address, ...part }), options).catch(unlessMissing);
    if (!answer) return undefined;
    const { ContentLength = 0 } = answer;
    const body = answer.Body as Readable;
    if (bytes?.length !== ContentLength)
      bytes = new Uint8Array(allocate?.(ContentLength) ?? new ArrayBuffer(ContentLength));
    const watchdog = setTimeout(() => body.destroy(new Error("the download stalled")), SILENCE_MS);
    let filled = 0;
    try {
      for await (const piece of body as AsyncIterable<Buffer>) {
        if (filled + piece.length > ContentLength)
          throw new InputError(`${location}: the server did not say how long it is.`);
        bytes.set(piece, filled);
        filled += piece.length;
        watchdog.refresh();
      }
    } finally {
      clearTimeout(watchdog);
    }
    if (filled < bytes.length) throw new Error("the download ended early");
    return bytes;
  });
}

async function open(
  request: Requester,
  location: string,
  name = location,
  allocate?: Allocate,
  known?: ObjectStat,
): Promise<ByteSource> {
  const gone = (): Error => Object.assign(new Error(`${location}: there is no such object`), { code: "ENOENT" });
  const found = known ?? (await stat(request, location));
  if (!found) throw gone();
  const fetch = async (start: number, end: number, into?: Allocate): Promise<Uint8Array> => {
    const part = { Range: `bytes=${start}-${end - 1}`, IfMatch: found.version || undefined };
    const bytes = await download(request, location, part, into);
    if (!bytes) throw gone();
    if (bytes.length !== end - start)
      throw new InputError(`${location}: the server did not give the range that was asked for.`);
    return bytes;
  };
  let ahead: { start: number; bytes: Uint8Array } = { start: 0, bytes: new Uint8Array(0) };
  return {
    name,
    size: found.size,
    async read(start, length) {
      const end = Math.min(found.size, start + length);
      if (end <= start) return new Uint8Array(0);
      if (end - start > READ_AHEAD_BYTES) return fetch(start, end, allocate);
      let held = ahead;
      if (start < held.start || end > held.start + held.bytes.length) {
        held = { start, bytes: await fetch(start, Math.min(found.size, start + READ_AHEAD_BYTES)) };
        ahead = held;
      }
      return held.bytes.slice(start - held.start, end - held.start);
    },
    close: async () => {},
  };
}
