import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { type ByteSource, memorySource } from "../shared/byte-source.js";
import { sha256 } from "../shared/digest.js";
import { messageOf, ReadError } from "../shared/errors.js";
import { RecycledBuffers } from "../shared/store/recycled-buffers.js";
import type { Store } from "../shared/store/store.js";
import type { FileIdentity, Reading, Source } from "./catalogue.js";
import type { StepContext } from "./workspace.js";

/** Small enough to stay in the processor's cache between being read and being hashed. */
const HASH_BLOCK_BYTES = 1 << 19;

const SYSTEM_FAULTS: Record<string, string> = {
  ENOENT: "there is no such file",
  EACCES: "permission to read it is denied",
  ELOOP: "it is a link that leads in a circle",
};

/** A message that names the file, whatever was thrown while reading it. */
export function describeFault(name: string, error: unknown): string {
  if (error instanceof ReadError) return error.file === name ? error.message : `${name}: ${error.message}`;
  return `${name}: ${SYSTEM_FAULTS[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error)}`;
}

/** Opens an input and hashes it. The stamp is taken first, so any change from then on shows in a later stamp. */
export async function openIdentified(
  { store, checkpoint }: StepContext,
  location: string,
  name: string,
): Promise<{ bytes: ByteSource; identity: FileIdentity }> {
  const stat = await store.stat(location);
  if (!stat) throw new ReadError(name, undefined, SYSTEM_FAULTS.ENOENT);
  while (Date.now() < stat.settledAt) {
    checkpoint();
    await sleep(Math.min(stat.settledAt - Date.now(), 100));
  }
  const { version } = stat;
  const buffers = new RecycledBuffers();
  const file = await store.open(location, name, buffers.allocate);
  try {
    if (file.size <= HASH_BLOCK_BYTES) {
      const content = await file.read(0, file.size);
      return { bytes: memorySource(name, content), identity: { version, sha256: sha256(content) } };
    }
    const hash = createHash("sha256");
    for (let offset = 0; offset < file.size; offset += HASH_BLOCK_BYTES) {
      checkpoint();
      hash.update(await file.read(offset, HASH_BLOCK_BYTES));
      buffers.reclaim();
    }
    return { bytes: await store.open(location, name), identity: { version, sha256: hash.digest("hex") } };
  } finally {
    await file.close();
  }
}

/** Whether a source and its companions still bear the stamps under which they were read. */
export async function isUnchanged(
  store: Store,
  source: Source,
  reading: Pick<Reading, "version" | "companions">,
): Promise<boolean> {
  const versionOf = async (location: string) => (await store.stat(location).catch(() => undefined))?.version;
  for (const [path, { version }] of Object.entries(reading.companions)) {
    if ((await versionOf(store.resolve(source.baseDir, path))) !== version) return false;
  }
  return (await versionOf(source.location)) === reading.version;
}
