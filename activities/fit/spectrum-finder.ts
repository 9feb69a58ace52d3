import { type SpectrumBatch, sliceBatch } from "../../shared/spectra.js";
import { type ReadSource, type SourceRecord, wasRead } from "../../shared/storage/run/catalogue.js";
import type { Workspace } from "../../shared/storage/run/workspace.js";
import { rangeOf } from "../read/list-chunks.js";
import { loadChunk } from "./load-chunk.js";

/** Where the spectrum of a result row is. */
export interface Whereabouts {
  variant: number;
  source: ReadSource;
  /** Within its source. */
  index: number;
  chunk: string;
  rowInChunk: number;
}

/** Finds and loads the spectra behind result rows. */
export class SpectrumFinder {
  private readonly segments: (Omit<Whereabouts, "variant"> & { firstRow: number })[] = [];
  private readonly rowsAVariant: number = 0;

  private constructor(
    private readonly workspace: Workspace,
    readonly sources: ReadSource[],
  ) {
    for (const source of sources) {
      let index = 0;
      for (const { chunk, row, count } of source.reading.segments) {
        this.segments.push({ source, index, chunk, rowInChunk: row, firstRow: this.rowsAVariant });
        index += count;
        this.rowsAVariant += count;
      }
    }
  }

  static async open(workspace: Workspace, sourcePages: number): Promise<SpectrumFinder> {
    return new SpectrumFinder(
      workspace,
      (await workspace.getList<SourceRecord>("catalogue", "sources", sourcePages)).filter(wasRead),
    );
  }

  find(resultRow: number): Whereabouts {
    const row = resultRow % this.rowsAVariant;
    let [low, high] = [0, this.segments.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.segments[middle].firstRow <= row) low = middle;
      else high = middle - 1;
    }
    const { source, index, chunk, rowInChunk, firstRow } = this.segments[low];
    const variant = Math.floor(resultRow / this.rowsAVariant);
    return { variant, source, chunk, index: index + row - firstRow, rowInChunk: rowInChunk + row - firstRow };
  }

  /** Spectra of one chunk, each as a batch of one, in one read. Undefined if the chunk or its file is no longer as it was. */
  async load(wanted: readonly Whereabouts[]): Promise<SpectrumBatch[] | undefined> {
    const [{ source, chunk, index, rowInChunk }] = wanted;
    const rows = wanted.map((one) => one.rowInChunk);
    const first = source.reading.inPlace ? Math.min(...rows) : 0;
    const range = source.reading.inPlace
      ? rangeOf(source, index - rowInChunk + first, Math.max(...rows) - first + 1)
      : undefined;
    const { batches } = await loadChunk(this.workspace, { chunk, range });
    if (!batches) return undefined;
    return rows.map((row) => {
      let [batch, within] = [0, row - first];
      while (within >= batches[batch].count) within -= batches[batch++].count;
      return sliceBatch(batches[batch], within, within + 1);
    });
  }
}
