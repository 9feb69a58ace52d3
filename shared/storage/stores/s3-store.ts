import { Readable } from "node:stream";
import {
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  PutObjectCommand,
  paginateListObjectsV2,
} from "@aws-sdk/client-s3";
import { Upload } from "@aws-sdk/lib-storage";
import picomatch from "picomatch";
import { InputError } from "../../errors.js";
import type { ByteSource } from "../byte-source.js";
import { explainS3Fault, isMissingKey, SILENCE_MS, s3Client } from "./s3-client.js";
import type { Allocate, FoundObject, ObjectStat, Store } from "./store.js";

/** S3 takes 10,000 parts, so an object can have 160 GiB. */
const PART_BYTES = 16 << 20;
/** Readers begin with several small reads, which then cost one request. */
const READ_AHEAD_BYTES = 1 << 16;

export const s3Store: Omit<Store, "resolve"> = {
  find,
  async *list(folder) {
    for await (const { location } of listBelow(`${folder}/`, "/")) yield location.slice(folder.length + 1);
  },
  stat,
  open,
  get: (location) => unlessMissing(location, () => download(location, {})),
  put,
  delete: async (location) =>
    void (await unlessMissing(location, () => s3Client().send(new DeleteObjectCommand(addressOf(location))))),
};

function addressOf(location: string): { Bucket: string; Key: string } {
  const [, Bucket, Key = ""] = /^s3:\/\/([^/]+)(?:\/(.*))?$/s.exec(location) ?? [];
  if (!Bucket) throw new InputError(`${location} names no bucket.`);
  return { Bucket, Key };
}

async function unlessMissing<Result>(location: string, request: () => Promise<Result>): Promise<Result | undefined> {
  try {
    return await request();
  } catch (error) {
    if (isMissingKey(error)) return undefined;
    throw error instanceof InputError ? error : explainS3Fault(location, error);
  }
}

/** An ETag changes with the content, at once. */
function statOf(size: number | undefined, tag: string | undefined, modified: Date | undefined): ObjectStat {
  return { size: size ?? 0, version: tag ?? "", settledAt: 0, modifiedAt: modified?.getTime() ?? 0 };
}

async function stat(location: string): Promise<ObjectStat | undefined> {
  const address = addressOf(location);
  if (address.Key === "" || address.Key.endsWith("/")) return undefined;
  const head = await unlessMissing(location, () => s3Client().send(new HeadObjectCommand(address)));
  // Some servers answer for a prefix as if it were an object.
  return head && !head.ContentType?.includes("directory")
    ? statOf(head.ContentLength, head.ETag, head.LastModified)
    : undefined;
}

async function* listBelow(prefix: string, Delimiter?: string): AsyncIterable<{ location: string; stat: ObjectStat }> {
  const { Bucket, Key: Prefix } = addressOf(prefix);
  try {
    for await (const page of paginateListObjectsV2({ client: s3Client() }, { Bucket, Prefix, Delimiter })) {
      for (const { Key, Size, ETag, LastModified } of page.Contents ?? []) {
        if (Key && !Key.endsWith("/"))
          yield { location: `s3://${Bucket}/${Key}`, stat: statOf(Size, ETag, LastModified) };
      }
    }
  } catch (error) {
    throw explainS3Fault(prefix, error);
  }
}

async function find(_baseDir: string, pattern: string): Promise<FoundObject[]> {
  const named = await stat(pattern);
  if (named) return [{ location: pattern, name: pattern, isNamed: true, stat: named }];
  const globAt = pattern.search(/[*?[{]/);
  const folder =
    globAt < 0 ? `${pattern.replace(/\/+$/, "")}/` : pattern.slice(0, pattern.lastIndexOf("/", globAt) + 1);
  const matches = picomatch(globAt < 0 ? "**" : pattern.slice(folder.length));
  const found: FoundObject[] = [];
  for await (const object of listBelow(globAt < 0 ? folder : pattern.slice(0, globAt))) {
    if (matches(object.location.slice(folder.length))) found.push({ ...object, name: object.location, isNamed: false });
  }
  return found;
}

async function download(
  location: string,
  request: { Range?: string; IfMatch?: string },
  allocate?: Allocate,
): Promise<Uint8Array> {
  const { Body, ContentLength = 0 } = await s3Client().send(
    new GetObjectCommand({ ...addressOf(location), ...request }),
  );
  const body = Body as Readable;
  const bytes = new Uint8Array(allocate?.(ContentLength) ?? new ArrayBuffer(ContentLength));
  const watchdog = setTimeout(() => body.destroy(new Error("the download stalled")), SILENCE_MS);
  let filled = 0;
  try {
    for await (const piece of body as AsyncIterable<Buffer>) {
      bytes.set(piece, filled);
      filled += piece.length;
      watchdog.refresh();
    }
  } finally {
    clearTimeout(watchdog);
  }
  if (filled < bytes.length) throw new Error("the download ended early");
  return bytes;
}

async function open(location: string, name = location, allocate?: Allocate): Promise<ByteSource> {
  const gone = (): Error => Object.assign(new Error(`${location}: there is no such object`), { code: "ENOENT" });
  const found = await stat(location);
  if (!found) throw gone();
  const fetch = async (start: number, end: number, into?: Allocate): Promise<Uint8Array> => {
    const request = { Range: `bytes=${start}-${end - 1}`, IfMatch: found.version || undefined };
    const bytes = await unlessMissing(location, () => download(location, request, into));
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
      if (start < ahead.start || end > ahead.start + ahead.bytes.length) {
        ahead = { start, bytes: await fetch(start, Math.min(found.size, start + READ_AHEAD_BYTES)) };
      }
      return ahead.bytes.slice(start - ahead.start, end - ahead.start);
    },
    close: async () => {},
  };
}

async function put(location: string, content: Uint8Array | AsyncIterable<Uint8Array>): Promise<void> {
  const address = addressOf(location);
  // What the content itself throws is no fault of the store's.
  const faults: unknown[] = [];
  async function* pieces(): AsyncIterable<Buffer> {
    try {
      for await (const piece of content instanceof Uint8Array ? [content] : content)
        yield Buffer.from(piece.buffer, piece.byteOffset, piece.length);
    } catch (error) {
      faults.push(error);
      throw error;
    }
  }
  try {
    if (content instanceof Uint8Array && content.length <= PART_BYTES)
      await s3Client().send(new PutObjectCommand({ ...address, Body: content }));
    else
      await new Upload({
        client: s3Client(),
        params: { ...address, Body: Readable.from(pieces(), { highWaterMark: 1 }) },
        partSize: PART_BYTES,
      }).done();
  } catch (error) {
    throw faults.length > 0 ? faults[0] : explainS3Fault(location, error);
  }
}
