import { createHash } from "node:crypto";
import { dirname, posix, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { checkFileSize } from "../../formats/limits.js";
import { needsLocalCopy } from "../../formats/open.js";
import { causeOf, messageOf, ReadError, StoreUnavailable } from "../../shared/errors.js";
import { sha256 } from "../../shared/numerics/digest.js";
import { type ByteSource, memorySource } from "../../shared/storage/byte-source.js";
import type { FileIdentity, Reading, Source } from "../../shared/storage/run/catalogue.js";
import type { StepContext } from "../../shared/storage/run/workspace.js";
import { copyToScratch } from "../../shared/storage/scratch-copy.js";
import { RecycledBuffers } from "../../shared/storage/stores/recycled-buffers.js";
import { isSameStamp } from "../../shared/storage/stores/stamps.js";
import { isRemote, type ObjectStat, type Store } from "../../shared/storage/stores/store.js";

/** Small enough to stay in the processor's cache between being read and being hashed. */
const HASH_BLOCK_BYTES = 1 << 19;
/** Large enough that the wait for each request is lost in its transfer. */
const REMOTE_BLOCK_BYTES = 32 << 20;

/** A message that names the file, whatever was thrown while reading it; but an outage is thrown on. */
export function describeFault(name: string, error: unknown): string {
  if (error instanceof StoreUnavailable) throw error;
  if (error instanceof ReadError) return error.file === name ? error.message : `${name}: ${error.message}`;
  if ([":", " "].some((next) => messageOf(error).startsWith(name + next))) return messageOf(error);
  // The store names the bucket or the prefix that it asked for, which `name` says already.
  const [lead = "", place] = /^(s3:\/\/.*?)\/?: /.exec(causeOf(error)) ?? [];
  return `${name}: ${causeOf(error).slice(name.startsWith(place) ? lead.length : 0)}`;
}

export interface OpenInput {
  bytes: ByteSource;
  /** Reads a large file through, so it is best left until the file has proved readable. */
  identify(): Promise<FileIdentity>;
}

/** The stamp is taken first, so any change from then on shows in a later stamp. `listed` spares a remote store a request. */
export async function openInput(
  { store, checkpoint }: Pick<StepContext, "store" | "checkpoint">,
  location: string,
  name: string,
  listed?: ObjectStat,
): Promise<OpenInput> {
  const stat = (isRemote(location) && listed) || (await store.stat(location));
  if (!stat) throw new ReadError(name, undefined, causeOf({ code: "ENOENT" }));
  checkFileSize(name, stat.size);
  while (Date.now() < stat.settledAt) {
    checkpoint();
    await sleep(Math.min(stat.settledAt - Date.now(), 100));
  }
  const { version } = stat;
  const block = isRemote(location) ? REMOTE_BLOCK_BYTES : HASH_BLOCK_BYTES;
  const bytes = await store.open(location, name, undefined, stat);
  if (bytes.size <= block) {
    const content = await bytes.read(0, bytes.size).finally(() => bytes.close());
    const identity = { version, sha256: sha256(content) };
    return { bytes: memorySource(name, content), identify: async () => identity };
  }
  const hash = createHash("sha256");
  let hashed = 0;
  /** Whatever is read in order from the start is hashed on the way, so that it need not be fetched again. */
  const hashing = (file: ByteSource): ByteSource => ({
    ...file,
    async read(offset, length) {
      checkpoint();
      const piece = await file.read(offset, length);
      if (offset <= hashed && hashed < offset + piece.length) {
        hash.update(piece.subarray(hashed - offset));
        hashed = offset + piece.length;
      }
      return piece;
    },
  });
  const hashRest = async (): Promise<FileIdentity> => {
    const buffers = new RecycledBuffers();
    const file = hashing(await store.open(location, name, buffers.allocate, stat));
    try {
      for (let offset = hashed; offset < file.size; offset += block) {
        await file.read(offset, block);
        buffers.reclaim();
      }
      return { version, sha256: hash.digest("hex") };
    } finally {
      await file.close();
    }
  };
  let identity: Promise<FileIdentity> | undefined;
  const identify = (): Promise<FileIdentity> => (identity ??= hashRest());
  if (!isRemote(location)) return { bytes, identify };
  return { bytes: (await needsLocalCopy(bytes)) ? await copyToScratch(hashing(bytes)) : hashing(bytes), identify };
}

/** Where a source's bytes are read from. */
export function locationOf({ upload, location }: Source): string {
  return upload?.location ?? location;
}

export function companionOf(store: Store, { axisCopy, baseDir, options }: Source, path: string): string {
  return (path === options.x ? axisCopy : undefined) ?? store.resolve(baseDir, path);
}

/** Where a path that stands in the file at `location` leads. */
export function beside(location: string, path: string): string {
  if (!isRemote(location)) return resolve(dirname(location), path);
  const [, bucket, key] = /^(s3:\/\/[^/]*)(.*)$/s.exec(location) as string[];
  return bucket + posix.resolve(posix.dirname(key), path);
}

/** Undefined if the file is missing or cannot be looked at, which reading it will then report. */
async function statIfAny(store: Store, location: string): Promise<ObjectStat | undefined> {
  return store.stat(location).catch((error) => {
    if (error instanceof StoreUnavailable) throw error;
    return undefined;
  });
}

/** An upload or a simulation cannot change, so its hash is its stamp. */
export async function statOf(store: Store, source: Source): Promise<ObjectStat | undefined> {
  const { upload, simulated, location, members } = source;
  if (members) {
    const stats = await Promise.all(members.map((member) => statOf(store, member)));
    return {
      size: stats.reduce((size, stat) => size + (stat?.size ?? 0), 0),
      version: "",
      settledAt: 0,
      modifiedAt: 0,
    };
  }
  const fixed = upload ?? simulated;
  return fixed ? { size: fixed.size, version: fixed.sha256, settledAt: 0, modifiedAt: 0 } : statIfAny(store, location);
}

/** Whether a source and its companions still bear the stamps under which they were read. `stat` is its own, if known. */
export async function isUnchanged(
  store: Store,
  source: Source,
  reading: Pick<Reading, "version" | "companions" | "members">,
  stat?: ObjectStat,
): Promise<boolean> {
  if (source.members && reading.members) {
    const { members } = reading;
    return (await Promise.all(source.members.map((member, at) => isUnchanged(store, member, members[at])))).every(
      Boolean,
    );
  }
  for (const [path, { version }] of Object.entries(reading.companions)) {
    if (!isSameStamp((await statIfAny(store, companionOf(store, source, path)))?.version, version)) return false;
  }
  return isSameStamp((stat ?? (await statOf(store, source)))?.version, reading.version);
}

/** Whether a change during reading would have been refused, as a remote store does, so that no second look is needed. */
export function isReadConditionally(
  store: Store,
  source: Source,
  reading: Pick<Reading, "companions" | "members">,
): boolean {
  const { members } = reading;
  if (source.members && members)
    return source.members.every((member, at) => isReadConditionally(store, member, members[at]));
  const companions = Object.keys(reading.companions).map((path) => companionOf(store, source, path));
  return [locationOf(source), ...companions].every(isRemote);
}
