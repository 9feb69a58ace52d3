import { randomUUID } from "node:crypto";
import * as fs from "node:fs";
import { hostname } from "node:os";
import * as path from "node:path";
import type { ByteSource } from "../byte-source.js";
import { joined } from "./joining.js";
import { RecycledBuffers } from "./recycled-buffers.js";
import { afresh, freshStatter, isMissing } from "./shared-folders.js";
import { fileStamp } from "./stamps.js";
import type { Content, FoundObject, Guard, ObjectStat, Store } from "./store.js";

const TEMPORARY_FILE = /^[0-9a-f-]{36}\.tmp$/;

/** Kernels stamp files from a clock that ticks every 1 to 16 ms; FAT keeps only even seconds. */
const FINE_TICK_MS = 20;
const COARSE_TICK_MS = 2000;
/** Windows and SMB refuse to replace a file that is open. A virus scanner lets go of it within a few seconds. */
const OPEN_FILE = { codes: ["EPERM", "EACCES", "EBUSY"], tries: 50, pauseMs: 200 };

/**
 * The local file system as a store. Files are written in `stagingFolder` and renamed into place, so it must be on
 * the file system that is written to; without it they are staged beside their destination.
 *
 * The calls are synchronous underneath: the pipeline runs them on threads of its own, and for a small file the round
 * trips through libuv's pool cost several times the read.
 */
export function createFolderStore(stagingFolder?: string): Store {
  const [statFreshly, host] = [freshStatter(), hostname()];
  return {
    resolve: (baseDir, name) => path.resolve(baseDir, name),
    find,
    async *list(folder) {
      yield* unlessMissing(() => afresh(folder, () => fs.readdirSync(folder))) ?? [];
    },
    async stat(location) {
      const entry = unlessMissing(() => afresh(location, () => statFreshly(location)));
      return entry && statOf(entry, host);
    },
    open: async (location, name = location, allocate = uninitialised) => open(location, name, allocate),
    get: async (location) => unlessMissing(() => afresh(location, () => fs.readFileSync(location))),
    put: (location, content, guard) => put(location, content, stagingFolder ?? path.dirname(location), guard),
    abandonWrites: async () => (stagingFolder === undefined ? undefined : removeTemporaryFiles(stagingFolder)),
    delete: async (location) => unlessMissing(() => fs.unlinkSync(location)),
  };
}

/** A new name in `folder` that `removeTemporaryFiles` will know as ours. */
export function temporaryFile(folder: string): string {
  fs.mkdirSync(folder, { recursive: true });
  return path.join(folder, `${randomUUID()}.tmp`);
}

/** What killed writers left goes too. */
function removeTemporaryFiles(folder: string): void {
  for (const name of unlessMissing(() => fs.readdirSync(folder)) ?? []) {
    if (TEMPORARY_FILE.test(name)) fs.rmSync(path.join(folder, name), { force: true });
  }
}

function unlessMissing<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

async function find(baseDir: string, pattern: string): Promise<FoundObject[]> {
  const nameOf = (location: string): string =>
    (path.isAbsolute(pattern) ? location : path.relative(baseDir, location)).replaceAll(path.sep, "/");
  // A name is tried as it stands first, because "scan [2].txt" is a file's name more often than a glob.
  const literal = path.resolve(baseDir, pattern);
  const entry = unlessMissing(() => afresh(literal, () => fs.statSync(literal)));
  if (entry && !entry.isDirectory()) return [{ location: literal, name: nameOf(literal), isNamed: true }];

  const { globSync } = await import("tinyglobby");
  const { cwd, glob } = entry ? { cwd: literal, glob: "**" } : belowExistingFolders(baseDir, pattern);
  const matches = globSync(glob, { cwd, absolute: true, expandDirectories: false });
  return matches.map((match) => ({ location: path.normalize(match), name: nameOf(match), isNamed: false }));
}

/** Takes a glob's leading folders as they stand too, so that "run (2)/*.txt" needs no escapes. */
function belowExistingFolders(baseDir: string, pattern: string): { cwd: string; glob: string } {
  const steps = pattern.replaceAll(path.sep, "/").split("/");
  for (let depth = steps.length - 1; depth > 0; depth--) {
    const cwd = path.resolve(baseDir, `${steps.slice(0, depth).join("/")}/`);
    if (fs.existsSync(cwd)) return { cwd, glob: steps.slice(depth).join("/") || "**" };
  }
  return { cwd: baseDir, glob: pattern };
}

function statOf(entry: fs.Stats, host: string): ObjectStat {
  const tick = entry.ctimeMs % 10 === 0 ? COARSE_TICK_MS : FINE_TICK_MS;
  return {
    size: entry.size,
    version: fileStamp(entry, host),
    settledAt: Math.min(entry.ctimeMs, Date.now()) + tick,
    modifiedAt: Math.max(entry.mtimeMs, entry.ctimeMs),
    writtenAt: entry.mtimeMs,
  };
}

function uninitialised(length: number): ArrayBuffer {
  return Buffer.allocUnsafeSlow(length).buffer;
}

function open(location: string, name: string, allocate: (length: number) => ArrayBuffer): ByteSource {
  // Without O_NONBLOCK, opening a named pipe would wait for a writer for ever.
  const descriptor = afresh(location, () => fs.openSync(location, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK));
  const entry = fs.fstatSync(descriptor);
  if (!entry.isFile()) {
    fs.closeSync(descriptor);
    throw new Error("it is not a regular file");
  }
  let isOpen = true;
  return {
    name,
    size: entry.size,
    async read(offset, length) {
      const bytes = new Uint8Array(allocate(Math.max(0, Math.min(length, entry.size - offset))));
      let filled = 0;
      while (filled < bytes.length) {
        const count = fs.readSync(descriptor, bytes, filled, Math.min(bytes.length - filled, 2 ** 30), offset + filled);
        if (count === 0) return bytes.slice(0, filled);
        filled += count;
      }
      return bytes;
    },
    readAt: (into, offset) => fs.readSync(descriptor, into, 0, into.length, offset),
    async close() {
      if (isOpen) fs.closeSync(descriptor);
      isOpen = false;
    },
  };
}

async function put(location: string, content: Content, staging: string, guard?: Guard): Promise<void> {
  const buffers = new RecycledBuffers();
  // Each read is written before the next is made.
  const allocate = (length: number): ArrayBuffer => {
    buffers.reclaim();
    return buffers.allocate(length);
  };
  const reader = { open: async (stored: string) => open(stored, stored, allocate) };
  const bytes = "pieces" in content ? joined(reader, content.pieces) : content;
  const temporary = temporaryFile(staging);
  try {
    const descriptor = fs.openSync(temporary, "wx");
    try {
      for await (const piece of bytes instanceof Uint8Array ? [bytes] : bytes) fs.writeFileSync(descriptor, piece);
    } finally {
      fs.closeSync(descriptor);
    }
    fs.mkdirSync(path.dirname(location), { recursive: true });
    await replace(location, temporary, guard);
  } catch (error) {
    fs.rmSync(temporary, { force: true });
    // It knows the reason if the write was abandoned.
    if ((error as NodeJS.ErrnoException).code === "ENOENT") await guard?.();
    throw error;
  }
}

async function replace(location: string, temporary: string, guard?: Guard): Promise<void> {
  for (let tries = 1; ; tries++) {
    await guard?.();
    try {
      return fs.renameSync(temporary, location);
    } catch (error) {
      const fault = error as NodeJS.ErrnoException;
      if (!OPEN_FILE.codes.includes(fault.code ?? "") || !fs.existsSync(location)) throw error;
      fs.accessSync(path.dirname(location), fs.constants.W_OK);
      if (tries === OPEN_FILE.tries) {
        const message = `Cannot replace ${location}: another program may have it open. Close the file and run again. (${fault.message})`;
        throw Object.assign(fault, { code: "EBUSY", message });
      }
    }
    await new Promise((resolve) => setTimeout(resolve, OPEN_FILE.pauseMs));
  }
}
