import type { ByteSource } from "../byte-source.js";

export interface ObjectStat {
  size: number;
  /** Differs after any change to the content that is made later than `settledAt`. */
  version: string;
  /** Milliseconds since 1970. Until then the store's clock is too coarse for a further change to show in `version`. */
  settledAt: number;
  modifiedAt: number;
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
  /** `name` is for messages. `allocate` offers memory for reads, which a store may use or ignore. */
  open(location: string, name?: string, allocate?: Allocate): Promise<ByteSource>;
  /** The whole of a small object, or undefined if nothing is there. */
  get(location: string): Promise<Uint8Array | undefined>;
  /** Atomic: a reader sees the old content or all of the new, even if the writer is killed or `content` throws. */
  put(location: string, content: Uint8Array | AsyncIterable<Uint8Array>): Promise<void>;
  /** Deleting what is not there is no error. */
  delete(location: string): Promise<void>;
}
