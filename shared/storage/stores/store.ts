import type { ByteSource } from "../byte-source.js";

export interface ObjectStat {
  size: number;
  /** Differs after any change to the content that is made later than `settledAt`. Compare by `isSameStamp`. */
  version: string;
  /** Milliseconds since 1970. Until then the store's clock is too coarse for a further change to show in `version`. */
  settledAt: number;
  modifiedAt: number;
  /** On a file system, when its content was last written. `modifiedAt` also counts renaming and the like. */
  writtenAt?: number;
}

export interface FoundObject {
  location: string;
  /** As the user would write it: relative if the pattern was. */
  name: string;
  /** The pattern named this very object, not a folder or a glob that holds it. */
  isNamed: boolean;
  /** If finding it told this too. */
  stat?: ObjectStat;
}

export type Allocate = (length: number) => ArrayBuffer;

export type PlainContent = Uint8Array | AsyncIterable<Uint8Array>;

/** The bytes from `start` up to `end` of an object in the store that is written to. */
export interface StoredPiece {
  location: string;
  start: number;
  end: number;
}

export type JoinedPiece = Uint8Array | StoredPiece;

/** With `pieces`, a remote store copies those that it has without sending them here. */
export type Content = PlainContent | { pieces: readonly JoinedPiece[] };

/** Called when all of a write's content is in the store and is about to appear. It throws to forbid that. */
export type Guard = () => Promise<void>;

export interface Clock {
  now(): number;
  sleep(milliseconds: number, value: undefined, options: { signal: AbortSignal }): Promise<void>;
}

/** How a store sits out a server's passing faults. */
export interface Waiting {
  /** Throws once waiting should end. */
  checkpoint?: () => void;
  /** Told before each further try. */
  onWait?: (notice: string) => void;
  /**
   * A server that cannot be reached, or credentials that cannot be had, are waited for only if they have worked before.
   * `reachable` vouches for the first, and `proven` for both. With `brief` nothing is waited for.
   */
  patience?: "brief" | "reachable" | "proven";
  clock?: Clock;
}

export function isRemote(location: string): boolean {
  return location.startsWith("s3://");
}

/** All access to inputs and outputs. A location is absolute, and `${folder}/${name}` is a location within a folder. */
export interface Store {
  resolve(baseDir: string, path: string): string;
  /** The objects that a file name, a folder (with its subfolders) or a glob stands for, in no particular order. */
  find(baseDir: string, pattern: string): Promise<FoundObject[]>;
  /** The names directly within a folder, in no particular order; none if there is no such folder. */
  list(folder: string): AsyncIterable<string>;
  /** Undefined if nothing is there. */
  stat(location: string): Promise<ObjectStat | undefined>;
  /**
   * `name` is for messages. `allocate` offers memory for reads, which a store may use or ignore. A remote store
   * gives only the content that `known` describes, without asking again, and throws ESTALE once that has changed.
   */
  open(location: string, name?: string, allocate?: Allocate, known?: ObjectStat): Promise<ByteSource>;
  /** The whole of a small object, or undefined if nothing is there. */
  get(location: string): Promise<Uint8Array | undefined>;
  /** Atomic: a reader sees the old content or all of the new, even if the writer is killed or `content` throws. */
  put(location: string, content: Content, guard?: Guard): Promise<void>;
  /** Makes the guarded writes to `location` that are under way fail, in whatever process, as far as the store can. */
  abandonWrites(location: string): Promise<void>;
  /** Deleting what is not there is no error. */
  delete(location: string): Promise<void>;
}
