import { RowFits } from "../../../engine/sharing/row-fits.js";
import { composeModel } from "../../../models/compose.js";
import type { Column } from "../../../shared/protocol/fit-results.js";
import { loadPart } from "../../../shared/storage/run/stored-part.js";
import { type RunRef, type StepContext, type TaskTotals, Workspace } from "../../../shared/storage/run/workspace.js";
import { encodePart } from "../../../shared/storage/tables/result-part.js";
import { FIT_TASKS_A_PAGE, type FitTask } from "../../read/list-chunks.js";
import { giveUpChunk } from "../fit-chunk.js";
import { FitterCache } from "../fitter-cache.js";
import { loadChunk } from "../load-chunk.js";
import { FALL, freeColumns, type Pass, passPage, passPart } from "./passes.js";

/** Fits one chunk in the run's current pass, and stores what the next pass and the shared step need of it. */
export async function fitPass(context: StepContext, run: RunRef, index: number): Promise<TaskTotals> {
  const { store, checkpoint, memory } = context;
  const workspace = Workspace.ofTask(context, run);
  const spec = await workspace.getRequest();
  const { pass, tasks } = await workspace.getSettledPage<{ pass: Pass; tasks: FitTask[] }>(
    passPage(workspace, "tasks", run.pass ?? 0, Math.floor(index / FIT_TASKS_A_PAGE)),
  );
  const task = tasks[index % FIT_TASKS_A_PAGE];
  const earlier = pass.from ? (await loadPart(workspace, passPart(pass.from, task.chunk)))?.columns : undefined;
  if (pass.from && !earlier) return { done: 0, incomplete: 1, seconds: 0, notices: [] };
  const { batches, fault } = await loadChunk(workspace, task);
  if (!batches) return giveUpChunk(workspace, task, fault);

  const free = freeColumns(composeModel(spec.recipe.model));
  const fitter = memory.of(FitterCache).fitterFor({ ...spec, sharing: pass.values && { values: pass.values } });
  const started = performance.now();
  const fits = new RowFits(fitter, batches, checkpoint);
  fits.follow(earlier, free);
  if (pass.searches) fits.search();
  const seconds = (performance.now() - started) / 1000;

  const fall = (fits.columns.get("cost") as Float64Array).map((cost, row) => {
    if (earlier?.get("status")?.[row] !== "converged") return 0;
    return Number.isFinite(cost) ? Number(earlier.get("cost")?.[row]) - cost : -Infinity;
  });
  const isNeeded = (name: string): boolean => name.includes(":") || [...free, "cost", "status"].includes(name);
  const columns = new Map<string, Column>([...fits.columns].filter(([name]) => isNeeded(name))).set(FALL, fall);
  await store.put(workspace.part(passPart(pass.key, task.chunk)), encodePart({ columns, device: fitter.device }));
  return { done: task.rows, incomplete: 0, seconds, notices: fitter.notice ? [fitter.notice] : [] };
}
