// A network file system's client remembers for up to a minute that a name was missing, and what size and times a file
// had (nfs(5), "lookupcache" and "ac"). Opening a folder or a file makes it ask the server again.
import * as fs from "node:fs";
import { dirname } from "node:path";

/** NFS, SMB in its three forms and FUSE, as statfs(2) numbers them. */
const CACHING_FILE_SYSTEMS = new Set([0x6969, 0x517b, 0xff534d42, 0xfe534d42, 0x65735546]);

export function isMissing(error: unknown): boolean {
  const { code } = error as NodeJS.ErrnoException;
  return code === "ENOENT" || code === "ENOTDIR";
}

/** Repeats `action` if `location` seems to be missing, or has been replaced by another host. */
export function afresh<Result>(location: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code !== "ENOENT" && code !== "ESTALE") throw error;
    reopenNearestFolder(location);
    return action();
  }
}

function reopenNearestFolder(location: string): void {
  const folder = dirname(location);
  try {
    fs.opendirSync(folder).closeSync();
  } catch (error) {
    if (isMissing(error) && folder !== location) reopenNearestFolder(folder);
  }
}

/** `fs.statSync` as the server would answer it. */
export function freshStatter(): (location: string) => fs.Stats {
  const isCaching = new Map<number, boolean>();
  return (location) => {
    const entry = fs.statSync(location);
    if (!entry.isFile()) return entry;
    let descriptor: number | undefined;
    try {
      if (!isCaching.has(entry.dev)) isCaching.set(entry.dev, CACHING_FILE_SYSTEMS.has(fs.statfsSync(location).type));
      if (!isCaching.get(entry.dev)) return entry;
      descriptor = fs.openSync(location, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
      return fs.fstatSync(descriptor);
    } catch (error) {
      if (isMissing(error)) throw error;
      // Reading it will say what is wrong.
      return entry;
    } finally {
      if (descriptor !== undefined) fs.closeSync(descriptor);
    }
  };
}
