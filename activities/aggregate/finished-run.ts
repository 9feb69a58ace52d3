import { InputError } from "../../shared/errors.js";
import type { Columns } from "../../shared/protocol/fit-results.js";
import type { Summary } from "../../shared/protocol/run.js";
import type { SpectrumBatch } from "../../shared/spectra.js";
import { sliceBatch } from "../../shared/spectra.js";
import { type ReadSource, type SourceRecord, wasRead } from "../../shared/storage/run/catalogue.js";
import type { RunDescription } from "../../shared/storage/run/run-description.js";
import { MANIFEST_FILE, type RunSpec, SUMMARY_FILE, Workspace } from "../../shared/storage/run/workspace.js";
import { createStore } from "../../shared/storage/stores/any-store.js";
import type { Store } from "../../shared/storage/stores/store.js";
import { loadChunk } from "../fit/load-chunk.js";
import { recipesOf } from "../fit/part-key.js";
import { rangeOf } from "../read/list-chunks.js";
import { readResults } from "./read-results.js";
import { refuseOtherRun, summaryFingerprint } from "./same-run.js";

export interface Manifest extends RunDescription {
  /** Where in the work folder the run's request and its list of sources are. */
  work: { id: string; round: number; source_pages: number };
  inputs: { source: string; format?: string; x_unit?: string | null }[];
}

/** A run's outputs, and the spectra behind them. */
export class FinishedRun {
  private constructor(
    readonly store: Store,
    readonly out: string,
    readonly manifest: Manifest,
  ) {}

  static async open(location: string, store: Store = createStore()): Promise<FinishedRun> {
    const out = location.replace(/\/+$/, "");
    try {
      const manifest = JSON.parse(new TextDecoder().decode(await store.get(`${out}/${MANIFEST_FILE}`)));
      if (manifest.generator === "fitmill") return new FinishedRun(store, out, manifest);
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
    }
    throw new InputError(`${out} has no ${MANIFEST_FILE} of fitmill's. Give the --out of a finished run.`);
  }

  async summary(): Promise<Summary> {
    const stored = await this.store.get(`${this.out}/${SUMMARY_FILE}`);
    if (!stored) throw new InputError(`${this.out} has no ${SUMMARY_FILE}. Run it again.`);
    let summary: Summary;
    try {
      summary = JSON.parse(new TextDecoder().decode(stored));
    } catch {
      throw new InputError(`${this.out}/${SUMMARY_FILE} is damaged. Run it again.`);
    }
    await refuseOtherRun(this.store, this.out, SUMMARY_FILE, () => summaryFingerprint(summary));
    return summary;
  }

  results(): AsyncIterable<Columns> {
    return readResults(this.out, this.store);
  }

  /** The run's request and the files that it read. */
  async work(): Promise<{ workspace: Workspace; spec: RunSpec; sources: ReadSource[] }> {
    const { id, round, source_pages: pages } = this.manifest.work;
    const workspace = new Workspace(this.store, { out: this.out, id, round });
    const [spec, records] = await Promise.all([
      workspace.getSpec(),
      workspace.getList<SourceRecord>("catalogue", "sources", pages),
    ]).catch(() => {
      throw this.gone("The work folder");
    });
    return { workspace, spec, sources: records.filter(wasRead) };
  }

  private gone(what: string): InputError {
    return new InputError(`${what} is no longer as it was when ${this.out} was fitted. Run it again.`);
  }

  /** The spectra in the order of the result rows, each batch with the recipe that it was fitted by. */
  async *spectra(): AsyncIterable<{ recipe: ReturnType<typeof recipesOf>[number]; batch: SpectrumBatch }> {
    const { workspace, spec, sources } = await this.work();
    let held: { chunk: string; batches?: SpectrumBatch[] } | undefined;
    const chunkOf = async (
      source: ReadSource,
      chunk: string,
      first: number,
      count: number,
    ): Promise<SpectrumBatch[]> => {
      const range = source.reading.inPlace ? rangeOf(source, first, count) : undefined;
      if (held?.chunk !== chunk) held = { chunk, batches: (await loadChunk(workspace, { chunk, range })).batches };
      if (!held.batches) throw this.gone(range ? source.name : `The stored copy of ${source.name}`);
      return held.batches;
    };
    for (const recipe of recipesOf(spec)) {
      for (const source of sources) {
        let first = 0;
        for (const { chunk, row, count } of source.reading.segments) {
          let before = 0;
          for (const batch of await chunkOf(source, chunk, first, count)) {
            const [start, end] = [Math.max(0, row - before), Math.min(batch.count, row + count - before)];
            if (start < end) yield { recipe, batch: sliceBatch(batch, start, end) };
            before += batch.count;
          }
          first += count;
        }
      }
    }
  }
}
