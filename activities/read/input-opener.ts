import { ReadError } from "../../shared/errors.js";
import { memorySource } from "../../shared/storage/byte-source.js";
import type { Source } from "../../shared/storage/run/catalogue.js";
import type { StepContext } from "../../shared/storage/run/workspace.js";
import { isRemote, type ObjectStat } from "../../shared/storage/stores/store.js";
import { locationOf, type OpenInput, openInput } from "./source-file.js";

/** At some 25 ms a request, this many keep a thread as busy as a disk would. */
const FILES_AHEAD = 16;
/** A larger file's transfer hides the wait for it, and too many would fill the memory. */
const SMALL_BYTES = 4 << 20;

/** A source, and what the plan saw of it. */
interface Listed {
  source: Source;
  stat?: ObjectStat;
}

/** Opens one task's files. Small remote ones cost one request each, and are fetched ahead of their turn. */
export class InputOpener {
  readonly #ahead = new Map<Source, Promise<OpenInput>>();
  readonly #listed = new Map<Source, ObjectStat | undefined>();
  readonly #companions = new Map<string, OpenInput>();
  #fetched = 0;

  constructor(
    private readonly context: StepContext,
    private readonly sources: readonly Listed[],
  ) {
    for (const { source, stat } of sources) this.#listed.set(source, stat);
  }

  /** Says whose turn it is. */
  reach(turn: number): void {
    for (; this.#fetched < Math.min(turn + FILES_AHEAD, this.sources.length); this.#fetched++) {
      const { source, stat } = this.sources[this.#fetched];
      if (!stat || stat.size > SMALL_BYTES || source.simulated) continue;
      for (const file of source.members ?? [source]) {
        if (!isRemote(locationOf(file))) continue;
        const opening = this.#open(file);
        // Its fault is taken up when its turn comes.
        opening.catch(() => {});
        this.#ahead.set(file, opening);
      }
    }
  }

  /** A second call for a source looks at it afresh. */
  source(source: Source): Promise<OpenInput> {
    const opening = this.#ahead.get(source) ?? this.#open(source);
    this.#ahead.delete(source);
    return opening;
  }

  /** Many files mostly share one axis file, so the last small remote one is kept. */
  async companion(location: string, name: string): Promise<OpenInput> {
    const key = JSON.stringify([location, name]);
    const file = this.#companions.get(key) ?? (await openInput(this.context, location, name));
    if (isRemote(location) && file.bytes.size <= SMALL_BYTES) {
      this.#companions.clear();
      this.#companions.set(key, file);
    }
    return file;
  }

  async #open(source: Source): Promise<OpenInput> {
    const { store } = this.context;
    const { upload, location, name } = source;
    const listed = this.#listed.get(source);
    this.#listed.delete(source);
    if (!upload) return openInput(this.context, location, name, listed);
    const whole = upload.size <= SMALL_BYTES ? await store.get(upload.location) : undefined;
    const bytes = whole ? memorySource(name, whole) : await store.open(upload.location, name);
    if (bytes.size === upload.size)
      return { bytes, identify: async () => ({ version: upload.sha256, sha256: upload.sha256 }) };
    await bytes.close();
    await store.delete(upload.location);
    throw new ReadError(name, undefined, "its uploaded copy was damaged; the same command uploads it again");
  }
}
