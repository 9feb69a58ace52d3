import { createHash } from "node:crypto";
import { sha256 } from "../../../shared/numerics/digest.js";
import { inBoundedWindow } from "../../../shared/protocol/bounded-window.js";
import type { Columns } from "../../../shared/protocol/fit-results.js";
import type { ByteSource } from "../../../shared/storage/byte-source.js";
import { decodePage, encodePage } from "../../../shared/storage/run/workspace.js";
import type { Store } from "../../../shared/storage/stores/store.js";
import { decodeColumns, encodeColumns } from "../../../shared/storage/tables/result-part.js";

const REQUESTS_AT_ONCE = 16;
const BYTES_A_READ = 8 << 20;

/** Something that a task rests on is missing or damaged. Another round makes it again. */
export class Lost extends Error {}

export interface PartialStore extends Pick<Store, "get" | "open"> {
  put(location: string, content: AsyncIterable<Uint8Array>): Promise<void>;
}

/** The digest of each object that a task stored, by name. */
type Receipt = [name: string, digest: string][];

/** The partial results that aggregation's tasks hand to one another. They are named by what they follow from. */
export class Partials {
  #receipt?: Receipt;

  constructor(
    private readonly store: PartialStore,
    private readonly shelf: string,
    private readonly digest: string,
    private readonly checkpoint: () => void,
  ) {}

  location(name: string): string {
    return `${this.shelf}/${sha256(this.digest, name)}`;
  }

  /** Runs `task`, unless all that it stored in an earlier round or run is still whole. */
  async unlessDone(name: string, task: () => Promise<void>): Promise<void> {
    const earlier = decodePage<Receipt>(await this.store.get(this.location(`receipt of ${name}`)));
    if (earlier && (await this.#isHonoured(earlier))) return;
    const receipt: Receipt = [];
    this.#receipt = receipt;
    await task();
    this.#receipt = undefined;
    await this.putPage(`receipt of ${name}`, receipt);
  }

  async put(name: string, pieces: Iterable<Uint8Array>): Promise<void> {
    const hash = this.#receipt && createHash("sha256");
    const { checkpoint } = this;
    async function* hashed(): AsyncIterable<Uint8Array> {
      for (const piece of pieces) {
        checkpoint();
        hash?.update(piece);
        yield piece;
      }
    }
    await this.store.put(this.location(name), hashed());
    if (hash) this.#receipt?.push([name, hash.digest("hex")]);
  }

  putPage(name: string, content: unknown): Promise<void> {
    return this.put(name, [encodePage(content)]);
  }

  putColumns(name: string, columns: Columns): Promise<void> {
    return this.put(name, [encodeColumns(columns)]);
  }

  async page<Content>(name: string): Promise<Content> {
    this.checkpoint();
    return present(name, decodePage<Content>(await this.store.get(this.location(name))));
  }

  async columns(name: string): Promise<Columns> {
    this.checkpoint();
    const bytes = await this.store.get(this.location(name));
    return present(name, bytes && decodeColumns(bytes)?.columns);
  }

  /** For ranged reads, whose caller checks what it gets. */
  async reading<Result>(name: string, read: (file: ByteSource) => Promise<Result>): Promise<Result> {
    this.checkpoint();
    try {
      const file = await this.store.open(this.location(name));
      return await read(file).finally(() => file.close());
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      throw code === "ENOENT" || code === "ESTALE" ? new Lost(name) : error;
    }
  }

  async #isHonoured(receipt: Receipt): Promise<boolean> {
    const digestOf = async (file: ByteSource): Promise<string> => {
      const hash = createHash("sha256");
      for (let at = 0; at < file.size; at += BYTES_A_READ) hash.update(await file.read(at, BYTES_A_READ));
      return hash.digest("hex");
    };
    for (const [name, digest] of receipt)
      if ((await unlessLost(() => this.reading(name, digestOf))) !== digest) return false;
    return true;
  }
}

function present<Content>(name: string, content: Content | undefined): Content {
  if (content === undefined) throw new Lost(name);
  return content;
}

export async function unlessLost<Result>(work: () => Promise<Result>): Promise<Result | undefined> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof Lost) return undefined;
    throw error;
  }
}

/** The results in the order of `items`, however the store's answers arrive. */
export async function fetchEach<Item, Result>(
  items: readonly Item[],
  fetch: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results = new Array<Result>(items.length);
  await inBoundedWindow(items.length, REQUESTS_AT_ONCE, async (at) => {
    results[at] = await fetch(items[at]);
  });
  return results;
}
