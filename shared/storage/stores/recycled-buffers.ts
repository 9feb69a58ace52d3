/** Below this, the allocator recycles memory well enough by itself. */
const LEAST_BYTES = 1 << 18;

/**
 * Memory for a series of reads of one size. Fresh memory costs a page fault every 4 kB and soon a garbage collection,
 * which together take longer than reading from the page cache does.
 */
export class RecycledBuffers {
  #free: ArrayBuffer[] = [];
  #lent: ArrayBuffer[] = [];

  readonly allocate = (length: number): ArrayBuffer => {
    if (length < LEAST_BYTES) return new ArrayBuffer(length);
    const index = this.#free.findIndex((buffer) => buffer.byteLength === length);
    const buffer = index < 0 ? new ArrayBuffer(length) : this.#free.splice(index, 1)[0];
    this.#lent.push(buffer);
    return buffer;
  };

  /** Declares that nothing uses the memory lent so far. */
  reclaim(): void {
    this.#free = this.#lent.splice(0);
  }
}
