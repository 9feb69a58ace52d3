import { InputError } from "../../shared/errors.js";
import {
  type Reading,
  type ReadSource,
  SOURCES_A_PAGE,
  type Source,
  type SourceRecord,
  wasRead,
} from "../../shared/storage/run/catalogue.js";
import { putRowLayout } from "../../shared/storage/run/row-layout.js";
import { type RunRef, type StepContext, Workspace } from "../../shared/storage/run/workspace.js";
import { fitIdentities, partKey } from "../fit/part-key.js";
import { getDraft } from "../nightly/night-draft.js";
import type { Plan } from "./plan.js";

export const FIT_TASKS_A_PAGE = 128;
const MOST_FILES_NAMED = 10;
/** The merges of aggregation hold a little for each tile and each finding, which is some gigabytes at this size. */
const MOST_ROWS = 1e9;

export interface FitTask {
  chunk: string;
  /** Which of the run's recipes to fit it with. */
  variant: number;
  /** The result rows that it supplies. A chunk may also hold spectra of files that have since changed or gone. */
  rows: number;
  /** The row of the chunk after the last of those. */
  extent: number;
  /** Where to read a chunk that is not stored. */
  range?: { source: Source; stamps: Pick<Reading, "version" | "companions">; first: number; count: number };
}

export interface ChunkList {
  /** 0 for a night whose files, once read, would give the result that is there. */
  sourcePages: number;
  /** Result rows: in a study, each spectrum once a variant. */
  spectra: number;
  /** The spectra whose parts exist. */
  storedSpectra: number;
  fitTasks: number;
}

/** Puts all the run's sources in input order, and lists the chunks that have no part. */
export async function listChunks({ store, checkpoint }: StepContext, run: RunRef, plan: Plan): Promise<ChunkList> {
  const workspace = new Workspace(store, run, checkpoint);
  const spec = await workspace.getSpec();
  let records: SourceRecord[] | undefined = await sourceRecords(workspace, plan);
  if (spec.nightly) {
    const { reconcile } = await import("../nightly/reconcile.js");
    records = await reconcile(workspace, spec, records, await getDraft(workspace));
  }
  if (!records) return { sourcePages: 0, spectra: 0, storedSpectra: 0, fitTasks: 0 };
  const sources = records.filter(wasRead);
  const fits = fitIdentities(spec);
  const parts = await workspace.contents("parts");
  const chunks = chunksOf(sources);
  const rowsOf = (list: FitTask[]): number => list.reduce((rows, task) => rows + task.rows, 0);
  const spectra = fits.length * rowsOf(chunks);
  refuseTooManyRows(spectra);
  const tasks = fits.flatMap((fit, variant) =>
    chunks.filter(({ chunk }) => !parts.has(workspace.part(partKey(fit, chunk)))).map((task) => ({ ...task, variant })),
  );
  await workspace.putList("run", "fit", tasks, FIT_TASKS_A_PAGE);
  await putRowLayout(workspace, records);
  const sourcePages = await workspace.putList("catalogue", "sources", records, SOURCES_A_PAGE);
  const storedSpectra = spectra - rowsOf(tasks);
  return { sourcePages, spectra, storedSpectra, fitTasks: tasks.length };
}

/** In input order. Throws `InputError` if none could be read. */
export async function sourceRecords(workspace: Workspace, plan: Plan): Promise<SourceRecord[]> {
  const records = [
    ...(await workspace.getList<SourceRecord>("run", "settled", plan.settledPages)),
    ...(await workspace.getList<SourceRecord>("catalogue", "read", plan.readTasks)),
  ].sort((first, second) => first.order - second.order);
  if (!records.some(wasRead)) throw nothingReadable(records);
  return records;
}

export function chunksOf(sources: ReadSource[]): FitTask[] {
  const tasks = new Map<string, FitTask>();
  for (const source of sources) {
    const { reading } = source;
    let first = 0;
    for (const { chunk, row, count } of reading.segments) {
      const range = reading.inPlace ? rangeOf(source, first, count) : undefined;
      const task = tasks.get(chunk) ?? { chunk, variant: 0, rows: 0, extent: 0, range };
      tasks.set(chunk, task);
      task.rows += count;
      task.extent = Math.max(task.extent, row + count);
      first += count;
    }
  }
  return [...tasks.values()];
}

export function rangeOf({ reading, ...source }: ReadSource, first: number, count: number): FitTask["range"] {
  return { source, stamps: { version: reading.version, companions: reading.companions }, first, count };
}

export function refuseTooManyRows(rows: number): void {
  if (rows <= MOST_ROWS) return;
  const [own, most] = [rows, MOST_ROWS].map((count) => count.toLocaleString("en-US"));
  throw new InputError(
    `This run would have ${own} rows, and a run can have at most ${most}. Split the files among several runs, or give a study fewer variants.`,
  );
}

function nothingReadable(records: SourceRecord[]): InputError {
  const errors = records.flatMap((record) => (wasRead(record) ? [] : [record.error]));
  if (errors.length === 1) return new InputError(errors[0]);
  const lines = errors.slice(0, MOST_FILES_NAMED);
  if (errors.length > lines.length) lines.push(`and ${errors.length - lines.length} more`);
  return new InputError(`None of the ${errors.length} files could be read:\n  ${lines.join("\n  ")}`);
}
