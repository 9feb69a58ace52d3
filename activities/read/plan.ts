import { relativeCost } from "../../engine/fit-cost.js";
import { READER_VERSION } from "../../formats/open.js";
import { inBoundedWindow } from "../../shared/protocol/bounded-window.js";
import {
  loadCatalogue,
  loadFaults,
  type Reading,
  SOURCES_A_PAGE,
  type Source,
  type SourceRecord,
  sourceKey,
} from "../../shared/storage/run/catalogue.js";
import { type RunRef, type RunSpec, type StepContext, Workspace } from "../../shared/storage/run/workspace.js";
import type { ObjectStat } from "../../shared/storage/stores/store.js";
import { recipesOf } from "../fit/part-key.js";
import { CANNOT_KEEP, putDraft } from "../nightly/night-draft.js";
import { nightSources } from "../nightly/night-sources.js";
import { stillChanging } from "../nightly/watch-files.js";
import type { ChunkLimits } from "./chunk-packer.js";
import { type FoundSource, findSources, refuseIfNoneFound } from "./find-sources.js";
import { groupSources } from "./group-sources.js";
import { simulatedSources } from "./simulated-sources.js";
import { isUnchanged, statOf } from "./source-file.js";

/** Enough tasks that threads finish close together, and no more, since each has a fixed cost. */
const TASKS_A_THREAD = 8;
const LOOKS_AT_ONCE = 16;
const MOST_DEFERRED_NAMED = 10;
const READ_TASK = { files: 2048, leastBytes: 1 << 18, mostBytes: 1 << 25 };
/**
 * The values are for ordinary fits. A chunk of dearer ones is smaller, so that it takes about as long. Handling a chunk
 * was measured to cost as much as 2,000 fits of one peak on 40 points, so short spectra come in many times that number.
 */
const CHUNK = { spectra: 32_768, leastValues: 1 << 15, mostValues: 1 << 22 };
/** Files are read again when the fits have become this much dearer than those that their chunks were sized for. */
const RECUT_FACTOR = 4;

export interface Plan {
  /** 0 for a night that has nothing to do. */
  files: number;
  /** The files that need no reading. */
  settledFiles: number;
  settledPages: number;
  readTasks: number;
  notice?: string;
  /** Whether shared parameters have to be fitted first. */
  hasShared?: boolean;
}

/** `earlier` is a reading that still serves if the content turns out to be the same. */
type PendingSource = { source: Source; stat?: ObjectStat; earlier?: Reading };

export interface ReadTask {
  limits: ChunkLimits;
  sources: PendingSource[];
}

/** Lists the inputs, settles those that the catalogue knows unchanged, and groups the rest into read tasks. */
export async function plan(context: StepContext, run: RunRef): Promise<Plan> {
  const { store, checkpoint } = context;
  const workspace = new Workspace(store, run, checkpoint);
  const spec = await workspace.getRequest();
  const catalogue = await loadCatalogue(workspace);
  const found = await sourcesOf(context, run, spec);
  const night = spec.nightly && (await nightSources(workspace, spec, found, catalogue));
  const files = night?.sources ?? found;
  const sources: typeof files = spec.recipe.datasets ? groupSources(files, spec.recipe.datasets) : files;
  const faults = await loadFaults(workspace);
  const chunks = await workspace.contents("chunks");
  const isUsable = ({ readerVersion, inPlace, segments }: Reading): boolean =>
    readerVersion === String(READER_VERSION) &&
    (inPlace || segments.every(({ chunk }) => chunks.has(workspace.chunk(chunk))));

  const fitCost = relativeCost(recipesOf(spec));
  const isTooCoarse = (reading: Reading): boolean => !spec.chunkSize && fitCost > RECUT_FACTOR * (reading.fitCost ?? 1);

  const settled: SourceRecord[] = [];
  let pending: PendingSource[] = [];
  await inBoundedWindow(sources.length, LOOKS_AT_ONCE, async (index) => {
    checkpoint();
    const { stat: listed, ...source } = sources[index];
    const key = sourceKey(source);
    const error = source.error ?? faults.get(key);
    const known = catalogue.get(key)?.reading;
    if (error) return void settled.push({ ...source, error });
    if (known && source.isGone) return void settled.push({ ...source, reading: known });
    const stat = source.upload || !listed ? await statOf(store, source) : listed;
    const likely = known ?? (stat && night?.readingBeforeMove(source, stat.size));
    const earlier = likely && isUsable(likely) && !isTooCoarse(likely) ? likely : undefined;
    if (known && earlier && (await isUnchanged(store, source, earlier, stat)))
      settled.push({ ...source, reading: earlier });
    else pending.push({ source, stat, earlier });
  });
  pending.sort((first, second) => first.source.order - second.source.order);

  const deferred = spec.nightly
    ? await stillChanging(context, workspace.spec, pending, spec.nightly.settleSeconds)
    : new Set<PendingSource>();
  for (const { source, earlier } of deferred) {
    if (earlier && catalogue.has(sourceKey(source))) settled.push({ ...source, reading: earlier });
    else if (night) night.survey.reasons[source.location] = CANNOT_KEEP.unread;
  }
  pending = pending.filter((entry) => !deferred.has(entry));
  const names = [...deferred]
    .slice(0, MOST_DEFERRED_NAMED)
    .map(({ source }) => source.name)
    .join(", ");
  const notice =
    deferred.size > 0 ? `Still being written, and left for the next night (${deferred.size}): ${names}` : undefined;
  if (night && pending.length > 0) await putDraft(workspace, night.survey);
  else if (night) {
    settled.sort((first, second) => first.order - second.order);
    const { reconcile } = await import("../nightly/reconcile.js");
    if (!(await reconcile(workspace, spec, settled, night.survey)))
      return { files: 0, settledFiles: 0, settledPages: 0, readTasks: 0, notice };
  }

  const tasks = groupIntoTasks(pending, spec, fitCost);
  await inBoundedWindow(tasks.length, LOOKS_AT_ONCE, (index) =>
    workspace.putPage(workspace.page("run", "read", index), tasks[index]),
  );
  const settledPages = await workspace.putList("run", "settled", settled, SOURCES_A_PAGE);
  return {
    files: settled.length + pending.length,
    settledFiles: settled.length,
    settledPages,
    readTasks: tasks.length,
    notice,
    hasShared: spec.hasShared,
  };
}

async function sourcesOf({ store, checkpoint }: StepContext, run: RunRef, spec: RunSpec): Promise<FoundSource[]> {
  // The list was made before the first round.
  if (spec.uploadedPages)
    return new Workspace(store, { ...run, round: 0 }).getList("run", "uploaded", spec.uploadedPages);
  if (spec.study?.simulation) return simulatedSources(spec.study.simulation, spec.recipe);
  const found = await findSources(store, spec.inputs, checkpoint);
  // A night goes on with the files that it has, and records what is missing.
  if (!spec.nightly) refuseIfNoneFound(found);
  return found;
}

function groupIntoTasks(pending: PendingSource[], { parallelism, chunkSize }: RunSpec, fitCost: number): ReadTask[] {
  const clamp = (value: number, least: number, most: number): number => Math.min(Math.max(value, least), most);
  const sizeOf = ({ stat }: PendingSource): number => stat?.size ?? 0;
  const fairBytes = pending.reduce((bytes, entry) => bytes + sizeOf(entry), 0) / (parallelism * TASKS_A_THREAD);
  const bytesATask = clamp(fairBytes, READ_TASK.leastBytes, READ_TASK.mostBytes);
  // No file is open yet, so its values are reckoned at 8 bytes each: between single precision and text.
  const limits: ChunkLimits = chunkSize
    ? { spectra: chunkSize, values: 16 * CHUNK.mostValues }
    : {
        spectra: CHUNK.spectra,
        values: clamp(fairBytes / 8, CHUNK.leastValues / fitCost, CHUNK.mostValues / fitCost),
        fitCost,
      };

  const tasks: ReadTask[] = [];
  let bytes = 0;
  for (const entry of pending) {
    const task = tasks.at(-1);
    if (task && task.sources.length < READ_TASK.files && bytes + sizeOf(entry) <= bytesATask) {
      task.sources.push(entry);
      bytes += sizeOf(entry);
    } else {
      tasks.push({ limits, sources: [entry] });
      bytes = sizeOf(entry);
    }
  }
  return tasks;
}
