import { contentId } from "../../shared/numerics/digest.js";
import { type SpectrumBatch, sliceBatch } from "../../shared/spectra.js";
import type { Segment } from "../../shared/storage/run/catalogue.js";
import type { Workspace } from "../../shared/storage/run/workspace.js";
import { encodeChunk } from "../../shared/storage/tables/spectrum-chunk.js";

/** A chunk ends at whichever comes first, but always holds at least one spectrum. */
export interface ChunkLimits {
  spectra: number;
  values: number;
  /** The relative cost of the fits that they are for. */
  fitCost?: number;
}

const WRITES_IN_FLIGHT = 4;

/** Packs the batches of one source after another into stored chunks, each named by its content. */
export class ChunkPacker {
  #waiting: { batch: SpectrumBatch; segments: Segment[] }[] = [];
  #spectra = 0;
  #values = 0;
  #writes: Promise<void>[] = [];

  constructor(
    private readonly workspace: Workspace,
    private readonly limits: ChunkLimits,
  ) {}

  /** `segments` is the source's own list. It grows as chunks are stored, and is whole after `flush`. */
  async add(batch: SpectrumBatch, segments: Segment[]): Promise<void> {
    // A chunk is fitted by one kernel, and the coordinates decide which.
    const [first] = this.#waiting;
    if (first && Object.keys(first.batch.axes).join() !== Object.keys(batch.axes).join()) await this.#store();
    for (let start = 0; start < batch.count; ) {
      if (this.#roomFor(batch.points) < 1) await this.#store();
      const end = Math.min(batch.count, start + Math.max(1, this.#roomFor(batch.points)));
      this.#hold(sliceBatch(batch, start, end), segments);
      start = end;
    }
  }

  /** Forgets what is still waiting of a source that failed half way. */
  discard(segments: Segment[]): void {
    for (const entry of this.#takeWaiting()) if (entry.segments !== segments) this.#hold(entry.batch, entry.segments);
  }

  async flush(): Promise<void> {
    await this.#store();
    await Promise.all(this.#writes.splice(0));
  }

  /** A few writes are kept in flight, as each waits on the store's answer. */
  async #store(): Promise<void> {
    const waiting = this.#takeWaiting();
    if (waiting.length === 0) return;
    const bytes = encodeChunk(waiting.map(({ batch }) => batch));
    const chunk = contentId(bytes);
    const write = this.workspace.store.put(this.workspace.chunk(chunk), bytes);
    // Its failure shows when it is awaited in turn.
    write.catch(() => {});
    if (this.#writes.push(write) > WRITES_IN_FLIGHT) await this.#writes.shift();
    let row = 0;
    for (const { batch, segments } of waiting) {
      const last = segments.at(-1);
      if (last?.chunk === chunk && last.row + last.count === row) last.count += batch.count;
      else segments.push({ chunk, row, count: batch.count });
      row += batch.count;
    }
  }

  #roomFor(points: number): number {
    const byValues = Math.floor((this.limits.values - this.#values) / Math.max(1, points));
    return Math.min(this.limits.spectra - this.#spectra, byValues);
  }

  #hold(batch: SpectrumBatch, segments: Segment[]): void {
    this.#waiting.push({ batch, segments });
    this.#spectra += batch.count;
    this.#values += batch.count * batch.points;
  }

  #takeWaiting(): { batch: SpectrumBatch; segments: Segment[] }[] {
    this.#spectra = 0;
    this.#values = 0;
    return this.#waiting.splice(0);
  }
}
