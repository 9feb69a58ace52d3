import { randomUUID } from "node:crypto";
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { messageOf, StoreUnavailable } from "../errors.js";
import type { ByteSource } from "./byte-source.js";
import { writeFaultOf } from "./write-faults.js";

const COPY_BYTES = 16 << 20;

/** This machine's scratch folder failed. That is no fault of any file, and another machine may do better. */
export class ScratchFault extends StoreUnavailable {}

export interface ScratchCopy extends ByteSource {
  readAt: NonNullable<ByteSource["readAt"]>;
  /** `close`, for a caller who cannot wait. */
  discard(): void;
}

/** For a reader that cannot wait for a remote read. The copy has no name, so a killed process leaves nothing. */
export async function copyToScratch(source: ByteSource): Promise<ScratchCopy> {
  const { name, size } = source;
  function inScratch<Result>(action: () => Result): Result {
    try {
      return action();
    } catch (error) {
      const cause = writeFaultOf(error) ?? messageOf(error);
      const megabytes = Math.ceil(size / 1e6);
      throw new ScratchFault(
        `Cannot copy ${name} to ${tmpdir()}: ${cause}. Set TMPDIR to a folder with ${megabytes} MB free.`,
      );
    }
  }
  const path = join(tmpdir(), `fitmill-${randomUUID()}`);
  const descriptor = inScratch(() => openSync(path, "wx+", 0o600));
  let isOpen = true;
  const discard = (): void => {
    if (isOpen) closeSync(descriptor);
    isOpen = false;
  };
  try {
    inScratch(() => unlinkSync(path));
    for (let offset = 0; offset < size; offset += COPY_BYTES) {
      const piece = await source.read(offset, COPY_BYTES);
      inScratch(() => writeFileSync(descriptor, piece));
    }
  } catch (error) {
    discard();
    throw error;
  }
  const readAt: ScratchCopy["readAt"] = (into, offset) =>
    inScratch(() => readSync(descriptor, into, 0, into.length, offset));
  return {
    name,
    size,
    readAt,
    async read(offset, length) {
      const bytes = new Uint8Array(Math.max(0, Math.min(length, size - offset)));
      readAt(bytes, offset);
      return bytes;
    },
    discard,
    close: async () => discard(),
  };
}
