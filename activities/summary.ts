import { describeColumn } from "../analysis/statistics.js";
import { FIT_STATUSES, type FitStatus, type Quantity } from "../shared/fit-results.js";
import type { Statistics, Summary } from "../shared/run.js";
import type { ColumnSpill } from "../shared/tables/column-spill.js";
import { type SourceRecord, wasRead } from "./catalogue.js";

/** Holds one column of the spill at a time. */
export function summarise(
  spill: ColumnSpill,
  records: SourceRecord[],
  quantities: Quantity[],
  checkpoint: () => void,
): Summary {
  const status = Object.fromEntries(FIT_STATUSES.map((name) => [name, 0])) as Summary["status"];
  const converged = new Uint8Array(spill.rows);
  (spill.read("status") as FitStatus[]).forEach((name, row) => {
    status[name]++;
    converged[row] = Number(name === "converged");
  });
  const describe = (column: string): Statistics => {
    checkpoint();
    return describeColumn(spill.readNumbers(column), converged);
  };
  const unreadable = records.flatMap((record) =>
    wasRead(record) ? [] : { source: record.name, message: record.error },
  );
  return {
    generator: "fitmill",
    format_version: 1,
    spectra: spill.rows,
    sources: records.length - unreadable.length,
    status,
    unreadable,
    parameters: Object.fromEntries(quantities.map(({ column }) => [column, describe(column)])),
    chi2_reduced: describe("chi2_reduced"),
  };
}
