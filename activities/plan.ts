import { READER_VERSION } from "../formats/open.js";
import {
  loadCatalogue,
  loadFaults,
  type Reading,
  SOURCES_A_PAGE,
  type Source,
  type SourceRecord,
  sourceKey,
} from "./catalogue.js";
import type { ChunkLimits } from "./chunk-packer.js";
import { findSources } from "./find-sources.js";
import { isUnchanged } from "./source-file.js";
import { type RunRef, type RunSpec, type StepContext, Workspace } from "./workspace.js";

/** Enough tasks that threads finish close together, and no more, since each has a fixed cost. */
const TASKS_A_THREAD = 8;
const READ_TASK = { files: 2048, leastBytes: 1 << 18, mostBytes: 1 << 25 };
const CHUNK = { spectra: 4096, leastValues: 1 << 15, mostValues: 1 << 22 };

export interface Plan {
  files: number;
  /** The files that need no reading. */
  settledFiles: number;
  settledPages: number;
  readTasks: number;
}

/** `earlier` is a reading that still serves if the content turns out to be the same. */
type PendingSource = { source: Source; size: number; earlier?: Reading };

export interface ReadTask {
  limits: ChunkLimits;
  sources: PendingSource[];
}

/** Lists the inputs, settles those that the catalogue knows unchanged, and groups the rest into read tasks. */
export async function plan({ store, checkpoint }: StepContext, run: RunRef): Promise<Plan> {
  const workspace = new Workspace(store, run, checkpoint);
  const spec = await workspace.getSpec();
  const sources = await findSources(store, spec.inputs, checkpoint);
  const catalogue = await loadCatalogue(workspace);
  const faults = await loadFaults(workspace);
  const chunks = await workspace.contents("chunks");
  const isUsable = ({ readerVersion, inPlace, segments }: Reading): boolean =>
    readerVersion === String(READER_VERSION) &&
    (inPlace || segments.every(({ chunk }) => chunks.has(workspace.chunk(chunk))));

  const settled: SourceRecord[] = [];
  const pending: PendingSource[] = [];
  for (const source of sources) {
    checkpoint();
    const key = sourceKey(source);
    const error = source.error ?? faults.get(key);
    const known = catalogue.get(key);
    const earlier = known && isUsable(known) ? known : undefined;
    if (error) settled.push({ ...source, error });
    else if (earlier && (await isUnchanged(store, source, earlier))) settled.push({ ...source, reading: earlier });
    else {
      // The read task meets the same fault, and reports it.
      const stat = await store.stat(source.location).catch(() => undefined);
      pending.push({ source, size: stat?.size ?? 0, earlier });
    }
  }

  const tasks = groupIntoTasks(pending, spec);
  for (const [index, task] of tasks.entries()) await workspace.putPage(workspace.page("run", "read", index), task);
  const settledPages = await workspace.putList("run", "settled", settled, SOURCES_A_PAGE);
  return { files: sources.length, settledFiles: settled.length, settledPages, readTasks: tasks.length };
}

function groupIntoTasks(pending: PendingSource[], { parallelism, chunkSize }: RunSpec): ReadTask[] {
  const clamp = (value: number, least: number, most: number): number => Math.min(Math.max(value, least), most);
  const fairBytes = pending.reduce((bytes, { size }) => bytes + size, 0) / (parallelism * TASKS_A_THREAD);
  const bytesATask = clamp(fairBytes, READ_TASK.leastBytes, READ_TASK.mostBytes);
  // No file is open yet, so its values are reckoned at 8 bytes each: between single precision and text.
  const limits: ChunkLimits = chunkSize
    ? { spectra: chunkSize, values: 16 * CHUNK.mostValues }
    : { spectra: CHUNK.spectra, values: clamp(fairBytes / 8, CHUNK.leastValues, CHUNK.mostValues) };

  const tasks: ReadTask[] = [];
  let bytes = 0;
  for (const entry of pending) {
    const task = tasks.at(-1);
    if (task && task.sources.length < READ_TASK.files && bytes + entry.size <= bytesATask) {
      task.sources.push(entry);
      bytes += entry.size;
    } else {
      tasks.push({ limits, sources: [entry] });
      bytes = entry.size;
    }
  }
  return tasks;
}
