import { describeColumn } from "../analysis/statistics.js";
import { FIT_STATUSES, type FitStatus, type Quantity } from "../shared/fit-results.js";
import type { RowSummary, Statistics } from "../shared/run.js";
import type { ColumnSpill } from "../shared/tables/column-spill.js";

/** Counts and statistics of `count` rows from `first` on, holding one column at a time. */
export function summariseRows(
  spill: ColumnSpill,
  { first, count }: { first: number; count: number },
  quantities: readonly Quantity[],
  checkpoint: () => void,
): { summary: RowSummary; converged: Uint8Array } {
  const status = Object.fromEntries(FIT_STATUSES.map((name) => [name, 0])) as RowSummary["status"];
  const converged = new Uint8Array(count);
  (spill.read("status", first, count) as FitStatus[]).forEach((name, row) => {
    status[name]++;
    converged[row] = Number(name === "converged");
  });
  const values = new Float64Array(count);
  const describe = (column: string): Statistics => {
    checkpoint();
    return describeColumn(spill.readNumbers(column, first, values), converged);
  };
  const parameters = Object.fromEntries(quantities.map(({ column }) => [column, describe(column)]));
  return { summary: { status, parameters, chi2_reduced: describe("chi2_reduced") }, converged };
}
