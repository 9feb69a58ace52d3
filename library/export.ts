import { FinishedRun } from "../activities/aggregate/finished-run.js";
import { readResults } from "../activities/aggregate/read-results.js";
import { InputError } from "../shared/errors.js";
import type { Columns } from "../shared/protocol/fit-results.js";
import { csvHeader, csvRows } from "./csv.js";

export interface ExportOptions {
  /** `csv`, the table itself, when left out. */
  format?: "csv" | "fitspy" | "grid" | "curves";
  /** For a grid: the column to lay out, and the map to take it from if there are several. */
  column?: string;
  source?: string;
  /** For the table: only the rows that are outliers. */
  outliers?: boolean;
}

/** The results in `out` as CSV at full precision, in pieces that each end with a whole row. */
export async function* exportCsv(
  out: string,
  { format = "csv", column, source, outliers }: ExportOptions = {},
): AsyncIterable<string> {
  if (format !== "grid" && (column ?? source) !== undefined)
    throw new InputError("--column and --source are for --format grid.");
  if (format !== "csv" && outliers) throw new InputError("--outliers is for --format csv.");
  if (format === "fitspy") return yield* (await import("./exports/fitspy.js")).fitspyCsv(await FinishedRun.open(out));
  if (format === "grid")
    return yield* (await import("./exports/grid.js")).gridCsv(await FinishedRun.open(out), column, source);
  if (format === "curves") return yield* (await import("./exports/curves.js")).curvesCsv(await FinishedRun.open(out));
  let isFirst = true;
  for await (const columns of readResults(out)) {
    if (isFirst) yield csvHeader(columns);
    isFirst = false;
    yield* csvRows(outliers ? onlyOutliers(columns) : columns);
  }
}

function onlyOutliers(columns: Columns): Columns {
  const flags = columns.get("outlier") ?? [];
  const isOutlier = (_: unknown, row: number): boolean => flags[row] === "true";
  return new Map([...columns].map(([name, values]) => [name, values.filter(isOutlier)]));
}

/** The results in `out` as the bytes of a NeXus (HDF5) file. */
export async function exportNexus(out: string): Promise<Uint8Array> {
  return (await import("./exports/nexus.js")).nexusFile(await FinishedRun.open(out));
}
