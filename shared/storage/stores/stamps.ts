import type { Stats } from "node:fs";

const FILE_STAMP = /^(\d+-.*)-(\d+)@(.*)$/;

/** ctime is in it because, unlike mtime, no program can set it back. */
export function fileStamp({ size, mtimeMs, ctimeMs, ino }: Stats, host: string): string {
  return `${size}-${mtimeMs}-${ctimeMs}-${ino}@${host}`;
}

/** The part of a `version` on which all hosts agree. */
export function withoutInode(version: string | undefined): string | undefined {
  return version?.replace(FILE_STAMP, "$1");
}

/**
 * Whether an object's `version` is as it was. Some shared file systems number files anew on each host, so the inode
 * counts only on the host that took the stamp. The first release's stamps name no host.
 */
export function isSameStamp(now: string | undefined, earlier: string): boolean {
  if (now === earlier) return true;
  const [, times, inode, host] = FILE_STAMP.exec(now ?? "") ?? [];
  if (times === undefined) return false;
  const [, earlierTimes, , earlierHost] = FILE_STAMP.exec(earlier) ?? [];
  return earlierTimes === undefined ? earlier === `${times}-${inode}` : times === earlierTimes && host !== earlierHost;
}
