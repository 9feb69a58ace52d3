import { createHash, randomUUID } from "node:crypto";
import {
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  ListMultipartUploadsCommand,
  PutObjectCommand,
  UploadPartCommand,
} from "@aws-sdk/client-s3";
import { InputError, messageOf, StoreUnavailable } from "../../errors.js";
import { addressOf, s3Connection } from "./s3-client.js";
import { head } from "./s3-head.js";
import { type Requester, refusalStatus } from "./s3-requests.js";
import type { Guard, PlainContent } from "./store.js";

const PART_BYTES = 16 << 20;
const PARTS_AT_ONCE = 4;
const TOKEN = "fitmill-upload";

/** S3 takes 10,000 parts. Doubling each thousand after the first half makes room for 1 TiB. */
export function partBytes(partsBefore: number): number {
  return PART_BYTES * 2 ** Math.max(0, Math.floor(partsBefore / 1000) - 4);
}

export async function upload(
  request: Requester,
  location: string,
  content: PlainContent,
  guard?: Guard,
): Promise<void> {
  const parts = inParts(content);
  const first = (await parts.next()).value as Uint8Array;
  // A guarded write goes in parts even if small, since only such an upload can be called off by another process.
  if (first.length < PART_BYTES && !guard) {
    await withChecksumIfAsked(first, (body) =>
      request(location, (client, options) =>
        client.send(new PutObjectCommand({ ...addressOf(location), ...body }), options),
      ),
    );
    return;
  }
  await inOneUpload(request, location, guard, async (target) => {
    const sent: Promise<CompletedPart>[] = [];
    try {
      for (let part: Uint8Array | undefined = first; part; part = (await parts.next()).value) {
        sent.push(sendPart(request, location, target, part, sent.length + 1));
        // Its fault is taken up when its turn comes.
        sent.at(-1)?.catch(() => {});
        await sent.at(-PARTS_AT_ONCE);
      }
      return await Promise.all(sent);
    } finally {
      await Promise.allSettled([parts.return(undefined), ...sent]);
    }
  });
}

export async function sendPart(
  request: Requester,
  location: string,
  target: UploadTarget,
  bytes: Uint8Array,
  PartNumber: number,
): Promise<CompletedPart> {
  const { ETag } = await withChecksumIfAsked(bytes, (body) =>
    request(location, (client, options) =>
      client.send(new UploadPartCommand({ ...target, PartNumber, ...body }), options),
    ),
  );
  return { PartNumber, ETag };
}

export interface UploadTarget {
  Bucket: string;
  Key: string;
  UploadId: string | undefined;
}

/** Makes an object of the parts that `sendParts` sends, if `guard` allows it. Otherwise it leaves nothing. */
export async function inOneUpload(
  request: Requester,
  location: string,
  guard: Guard | undefined,
  sendParts: (target: UploadTarget) => Promise<CompletedPart[]>,
): Promise<void> {
  const token = randomUUID();
  const { UploadId } = await request(location, (client, options) =>
    client.send(new CreateMultipartUploadCommand({ ...addressOf(location), Metadata: { [TOKEN]: token } }), options),
  );
  const target = { ...addressOf(location), UploadId };
  try {
    await complete(request, location, target, await sendParts(target), guard);
  } catch (error) {
    const isGone = refusalStatus(error) === 404 && ((error as Error).cause as Error).name === "NoSuchUpload";
    // The upload was completed, and only the answer was lost.
    if (isGone && (await head(request, location))?.Metadata?.[TOKEN] === token) return;
    // One try, since the store may be what failed.
    const abortSignal = AbortSignal.timeout(2000);
    await s3Connection()
      .client.send(new AbortMultipartUploadCommand(target), { abortSignal })
      .catch(() => {});
    if (!isGone) throw error;
    await guard?.();
    throw new StoreUnavailable(`${location}: S3 dropped the upload.`);
  }
}

/** Replaces only the object that was there when `guard` gave leave, on servers that have conditional writes. */
async function complete(
  request: Requester,
  location: string,
  target: UploadTarget,
  Parts: CompletedPart[],
  guard: Guard | undefined,
): Promise<void> {
  const refused = new Set<string | undefined>();
  for (;;) {
    const tag = guard && (await head(request, location))?.ETag;
    await guard?.();
    // A condition that held and was refused is one that the server does not understand.
    const isConditional = guard !== undefined && !refused.has(tag);
    const condition = isConditional && (tag ? { IfMatch: tag } : { IfNoneMatch: "*" });
    try {
      await request(location, (client, options) =>
        client.send(
          new CompleteMultipartUploadCommand({ ...target, MultipartUpload: { Parts }, ...condition }),
          options,
        ),
      );
      return;
    } catch (error) {
      if (!isConditional || !refusalStatus(error)) throw error;
      refused.add(tag);
    }
  }
}

/** Without leave to list or abort uploads it does nothing, and conditional writes alone keep late writers out. */
export async function abortUploads(request: Requester, location: string): Promise<void> {
  const { Bucket, Key } = addressOf(location);
  try {
    const { Uploads = [] } = await request(location, (client, options) =>
      client.send(new ListMultipartUploadsCommand({ Bucket, Prefix: Key }), options),
    );
    for (const { UploadId } of Uploads.filter((open) => open.Key === Key))
      await request(location, (client, options) =>
        client.send(new AbortMultipartUploadCommand({ Bucket, Key, UploadId }), options),
      ).catch(unlessRefused);
  } catch (error) {
    unlessRefused(error);
  }
}

function unlessRefused(error: unknown): void {
  if (!(error instanceof InputError)) throw error;
}

/** A bucket with Object Lock takes no content without a checksum. Others are spared the hashing. */
async function withChecksumIfAsked<Result>(
  Body: Uint8Array,
  send: (body: { Body: Uint8Array; ContentMD5?: string }) => Promise<Result>,
): Promise<Result> {
  const connection = s3Connection();
  try {
    if (!connection.needsChecksum) return await send({ Body });
  } catch (error) {
    if (refusalStatus(error) !== 400 || !/Content-?MD5/i.test(messageOf(error))) throw error;
    connection.needsChecksum = true;
  }
  return send({ Body, ContentMD5: createHash("md5").update(Body).digest("base64") });
}

/** At least one part, and all but the last of full size. */
async function* inParts(content: PlainContent): AsyncGenerator<Uint8Array, undefined> {
  let held: Uint8Array[] = [];
  let [size, count] = [0, 0];
  const joined = (): Uint8Array => (held.length === 1 ? held[0] : Buffer.concat(held));
  for await (let piece of content instanceof Uint8Array ? [content] : content) {
    while (piece.length > 0) {
      const taken = piece.subarray(0, partBytes(count) - size);
      held.push(taken);
      size += taken.length;
      piece = piece.subarray(taken.length);
      if (size < partBytes(count)) continue;
      yield joined();
      [held, size, count] = [[], 0, count + 1];
    }
  }
  if (size > 0 || count === 0) yield joined();
}
