import type { SourceRecord } from "../../shared/storage/run/catalogue.js";
import { abandonPart } from "../../shared/storage/run/stored-part.js";
import {
  type RunRef,
  type StepContext,
  type TaskName,
  type TaskTotals,
  Workspace,
} from "../../shared/storage/run/workspace.js";
import type { ReadTask } from "../read/plan.js";
import { getFitTask } from "./fit-chunk.js";

/** Records that a task keeps crashing whatever runs it, so that the run can finish without it and say so. */
export async function abandonTask(
  { store }: StepContext,
  run: RunRef,
  name: TaskName,
  index: number,
  cause: string,
): Promise<TaskTotals> {
  const workspace = new Workspace(store, run);
  const totals = (done: number, notices: string[]): TaskTotals => ({ done, incomplete: 0, seconds: 0, notices });
  if (name === "readSources") {
    const { sources } = await workspace.getPage<ReadTask>(workspace.page("run", "read", index));
    const which = sources.length > 1 ? `it, or one of the ${sources.length - 1} files read with it,` : "it";
    const records = sources.map(
      ({ source }): SourceRecord => ({
        ...source,
        error: `${source.name}: ${which} kept crashing its worker (${cause})`,
      }),
    );
    await workspace.putPage(workspace.page("catalogue", "read", index), records);
    return totals(sources.length, []);
  }
  if (name !== "fitChunk") throw new Error(`Task ${index} of ${name} kept crashing its worker (${cause}).`);
  const { task, key } = await getFitTask(workspace, index);
  await abandonPart(workspace, key, { rows: task.extent, reason: `its chunk kept crashing the worker (${cause})` });
  const notice = `Chunk ${task.chunk} kept crashing its worker (${cause}). Its ${task.rows} rows are marked failed; running again retries them.`;
  return totals(task.rows, [notice]);
}
