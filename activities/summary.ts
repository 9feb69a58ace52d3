import { describeColumn } from "../analysis/statistics.js";
import { composeModel } from "../models/compose.js";
import { FIT_STATUSES, type FitStatus } from "../shared/fit-results.js";
import type { Statistics, Summary } from "../shared/run.js";
import { ColumnSpill, type Stripe } from "../shared/tables/column-spill.js";
import type { ChunkList } from "./list-chunks.js";
import { getRowLayout } from "./row-layout.js";
import { type RunRef, type StepContext, Workspace } from "./workspace.js";

/** Holds one column of the spill at a time. */
export async function summarise(
  { store, checkpoint }: StepContext,
  run: RunRef,
  list: ChunkList,
  stripes: Stripe[],
): Promise<Summary> {
  const workspace = new Workspace(store, run, checkpoint);
  const { quantities } = composeModel((await workspace.getSpec()).recipe.model);
  const sources = await getRowLayout(workspace, list.sourcePages);
  const spill = new ColumnSpill(stripes);
  const status = Object.fromEntries(FIT_STATUSES.map((name) => [name, 0])) as Summary["status"];
  const converged = new Uint8Array(spill.rows);
  (spill.read("status") as FitStatus[]).forEach((name, row) => {
    status[name]++;
    converged[row] = Number(name === "converged");
  });
  const values = new Float64Array(spill.rows);
  const describe = (column: string): Statistics => {
    checkpoint();
    return describeColumn(spill.readNumbers(column, 0, values), converged);
  };
  const unreadable = sources.flatMap(({ name, error }) => (error ? { source: name, message: error } : []));
  return {
    generator: "fitmill",
    format_version: 1,
    spectra: spill.rows,
    sources: sources.length - unreadable.length,
    status,
    unreadable,
    parameters: Object.fromEntries(quantities.map(({ column }) => [column, describe(column)])),
    chi2_reduced: describe("chi2_reduced"),
  };
}
