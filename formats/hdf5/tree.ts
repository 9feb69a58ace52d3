import { randomUUID } from "node:crypto";
import { posix } from "node:path";
import type { Dataset, File, Group } from "h5wasm";
import { messageOf, ReadError, StoreUnavailable } from "../../shared/errors.js";
import type { ByteSource } from "../../shared/storage/byte-source.js";
import { copyToScratch, type ScratchCopy } from "../../shared/storage/scratch-copy.js";
import type { ReadOptions } from "../reader.js";
import { discardIfBroken, loadHdf5 } from "./library.js";

const MOST_LINKS = 16;

/** A group or a data set, wherever links have led. */
export interface Item<Entity extends Group | Dataset = Group | Dataset> {
  /** As the user would name it, from the first file's root. */
  path: string;
  entity: Entity;
  /** Its file, relative to the first one's folder; empty for that one. */
  file: string;
  fileSize: number;
}

export function isGroup(item: Item | undefined): item is Item<Group> {
  return item !== undefined && "keys" in item.entity;
}

/** A file and those that it links to, read in place through our own byte sources. */
export class Hdf5Tree {
  private readonly opened = new Map<string, { root: File; size: number }>();
  private readonly undo: (() => void)[] = [];

  constructor(
    private readonly source: ByteSource,
    private readonly options: ReadOptions,
  ) {}

  /** Undefined if nothing is there. A relative path starts at `from`. */
  async get(path: string, from?: Item, links = { left: MOST_LINKS }): Promise<Item | undefined> {
    let item = from && !path.startsWith("/") ? from : await this.rootOf(from?.file ?? "");
    const shown = posix.resolve(from?.path ?? "/", path);
    for (const step of path.split("/").filter((name) => name !== "" && name !== ".")) {
      if (!isGroup(item) || !item.entity.keys().includes(step)) return undefined;
      const next = await this.child(item, step, links);
      if (!next) return undefined;
      item = next;
    }
    return { ...item, path: shown };
  }

  /** Turns whatever the library threw into a `ReadError`. */
  explain(error: unknown): unknown {
    if (error instanceof ReadError || error instanceof StoreUnavailable) return error;
    discardIfBroken(error);
    const causes = [...messageOf(error).matchAll(/#\d+: .*?\(\): (.*)/g)].map(([, cause]) => cause);
    return new ReadError(
      this.source.name,
      undefined,
      `HDF5 cannot read it: ${causes.at(-1) ?? messageOf(error)}. Is it whole, and closed by its writer?`,
    );
  }

  close(): void {
    this.opened.clear();
    for (const undo of this.undo.splice(0).reverse()) {
      try {
        undo();
      } catch (error) {
        // A damaged file may not close either, and its fault has been reported.
        discardIfBroken(error);
      }
    }
  }

  /** `name` must be among the group's keys. */
  async child(parent: Item<Group>, name: string, links = { left: MOST_LINKS }): Promise<Item | undefined> {
    const entity = parent.entity.get(name);
    const path = posix.join(parent.path, name);
    if (!entity) return undefined;
    if ("keys" in entity || "slice" in entity) return { ...parent, path, entity };
    if (!("target" in entity) && !("filename" in entity)) return undefined;
    if (links.left-- === 0) throw new ReadError(this.source.name, path, "its links lead in a circle.");
    if ("target" in entity) return this.get(entity.target, parent, links);
    const file = posix.isAbsolute(entity.filename)
      ? entity.filename
      : posix.join(posix.dirname(parent.file), entity.filename);
    const root = await this.rootOf(file).catch((error) => {
      if (error instanceof StoreUnavailable) throw error;
      throw new ReadError(
        this.source.name,
        path,
        `it links to ${entity.filename}, which cannot be read: ${messageOf(error)}`,
      );
    });
    return this.get(entity.obj_path, root, links);
  }

  private async rootOf(file: string): Promise<Item> {
    const { root, size } =
      this.opened.get(file) ?? (await this.mount(file === "" ? this.source : await this.linked(file)));
    this.opened.set(file, { root, size });
    return { path: "/", entity: root, file, fileSize: size };
  }

  /** A path from the machine that wrote the file is seldom right here, where the files mostly lie side by side. */
  private async linked(file: string): Promise<ByteSource> {
    const { openBeside } = this.options;
    if (!openBeside) throw new Error("links to other files are not followed here");
    return openBeside(file).catch((error) => {
      if (error instanceof StoreUnavailable || !posix.isAbsolute(file)) throw error;
      return openBeside(posix.basename(file));
    });
  }

  private async mount(source: ByteSource): Promise<{ root: File; size: number }> {
    const library = await loadHdf5();
    const { FS } = await library.ready;
    const readAt = source.readAt ?? (await this.copyToDisk(source));
    const path = `/${randomUUID()}`;
    FS.writeFile(path, "");
    this.undo.push(() => FS.unlink(path));
    const node = FS.lookupPath(path, {}).node as unknown as { usedBytes: number; stream_ops: object };
    const read = (_stream: unknown, heap: Int8Array, offset: number, length: number, position: number): number =>
      readAt(new Uint8Array(heap.buffer, heap.byteOffset + offset, length), position);
    Object.assign(node, { usedBytes: source.size, stream_ops: { ...node.stream_ops, read } });
    const root = new library.File(path, "r");
    this.undo.push(() => root.close());
    return { root, size: source.size };
  }

  /** The library cannot wait for a remote read. */
  private async copyToDisk(source: ByteSource): Promise<ScratchCopy["readAt"]> {
    const copy = await copyToScratch(source);
    this.undo.push(copy.discard);
    return copy.readAt;
  }
}
