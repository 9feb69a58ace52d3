import type { Columns } from "../../shared/protocol/fit-results.js";
import type { Device } from "../../shared/protocol/run.js";
import type { SpectrumBatch } from "../../shared/spectra.js";
import { markUnreadable } from "../../shared/storage/run/catalogue.js";
import {
  type RunRef,
  type RunSpec,
  type StepContext,
  type TaskTotals,
  Workspace,
} from "../../shared/storage/run/workspace.js";
import { RecycledBuffers } from "../../shared/storage/stores/recycled-buffers.js";
import { loadArrow } from "../../shared/storage/tables/libraries.js";
import { encodePart } from "../../shared/storage/tables/result-part.js";
import { FIT_TASKS_A_PAGE, type FitTask } from "../read/list-chunks.js";
import { FitterCache } from "./fitter-cache.js";
import { loadChunk } from "./load-chunk.js";
import { fitIdentity, partKey, recipesOf, VARIABLE_PREFIX } from "./part-key.js";
import { fitResumably } from "./resumable-fit.js";
import { finalFit } from "./sharing/final-fit.js";

/** A step takes a set while it runs, so that steps that overlap on one thread never share memory. */
class SpareBuffers extends Array<RecycledBuffers> {}

/** Does now what this thread's first chunk would otherwise wait for. */
export async function warmUp(context: StepContext, run: RunRef): Promise<void> {
  context.memory.of(FitterCache).fitterFor(await Workspace.ofTask(context, run).getRequest());
  loadArrow();
}

/** A numbered task, what to fit it with, and the key of its part. */
export async function getFitTask(
  workspace: Workspace,
  index: number,
): Promise<{ task: FitTask; spec: RunSpec; key: string }> {
  const spec = await workspace.getSpec();
  const page = await workspace.getSettledPage<FitTask[]>(
    workspace.page("run", "fit", Math.floor(index / FIT_TASKS_A_PAGE)),
  );
  const task = page[index % FIT_TASKS_A_PAGE];
  return { task, spec, key: partKey(fitIdentity(recipesOf(spec)[task.variant]), task.chunk) };
}

/** `device` takes the place of the run's own. */
export async function fitChunk(context: StepContext, run: RunRef, index: number, device?: Device): Promise<TaskTotals> {
  const { store, checkpoint, memory } = context;
  const workspace = Workspace.ofTask(context, run);
  const { task, spec, key } = await getFitTask(workspace, index);
  const { chunk, rows } = task;
  const buffers = memory.of(SpareBuffers).pop() ?? new RecycledBuffers();
  const { batches, fault } = await loadChunk(workspace, task, buffers);
  if (!batches) return giveUpChunk(workspace, task, fault);

  const fitter = memory.of(FitterCache).fitterFor({ ...spec, device: device ?? spec.device }, task.variant);
  checkpoint();
  const started = performance.now();
  const fits = spec.hasShared
    ? await finalFit(workspace, spec, fitter, { chunk, batches }, checkpoint)
    : await fitResumably(workspace, fitter, { key, recipe: recipesOf(spec)[task.variant], batches }, checkpoint);
  if (!fits) return { done: 0, incomplete: 1, seconds: 0, notices: [] };
  const seconds = (performance.now() - started) / 1000;
  const part = encodePart({ columns: new Map([...variableColumns(batches), ...fits.columns]), device: fitter.device });
  buffers.reclaim();
  memory.of(SpareBuffers).push(buffers);
  await store.put(workspace.part(key), part);
  return { done: rows, incomplete: 0, seconds, hostFits: fits.hostFits, notices: fitter.notice ? [fitter.notice] : [] };
}

/** Leaves a chunk that could not be loaded for the next round to read again. */
export async function giveUpChunk(
  workspace: Workspace,
  { chunk, range }: FitTask,
  fault?: string,
): Promise<TaskTotals> {
  if (!range) await workspace.store.delete(workspace.chunk(chunk));
  else if (fault) await markUnreadable(workspace, range.source, fault);
  return { done: 0, incomplete: 1, seconds: 0, notices: [] };
}

function variableColumns(batches: SpectrumBatch[]): Columns {
  const rows = batches.reduce((count, batch) => count + batch.count, 0);
  const columns = new Map<string, Float64Array>();
  let row = 0;
  for (const { count, variables } of batches) {
    for (const [name, values] of Object.entries(variables)) {
      const column = columns.get(VARIABLE_PREFIX + name) ?? new Float64Array(rows).fill(NaN);
      columns.set(VARIABLE_PREFIX + name, column);
      column.set(values, row);
    }
    row += count;
  }
  return columns;
}
