import { spreadRows, valuesAt } from "../shared/numerics/robust.js";
import {
  correlationOf,
  describeColumn,
  mergePairSums,
  type PairSums,
  pairSums,
  weightedMean,
} from "../shared/numerics/statistics.js";
import { FIT_STATUSES, type FitStatus, type Quantity } from "../shared/protocol/fit-results.js";
import type { ParameterStatistics, RowSummary } from "../shared/protocol/run.js";
import { detectPeaks, FAINT, type ResultTable, UNDETECTED } from "./detection.js";
import { maskBelow } from "./flags.js";

const CORRELATED = { columns: 40, rows: 10_000 };
const MISFIT = "chi2_reduced";

/** What is summarised, and how. */
export interface SummaryRules {
  quantities: readonly Quantity[];
  detection: number;
  /** If not, the rows' errors give none for their mean. */
  areIndependent: boolean;
}

/** What a summary says beside its columns' statistics, in a form that adds up. */
export interface RowCounts extends Pick<RowSummary, "status" | "outliers" | "rescued" | "not_detected"> {
  correlated: string[];
  /** A lower triangle. */
  pairs: PairSums[][];
}

/** A column, with 1 in `all` for each row that counts, and in `usual` for those of them that are no outliers. */
export interface SelectedColumn {
  values: Float64Array;
  errors: Float64Array;
  all: Uint8Array;
  /** Undefined if no row is an outlier. */
  usual?: Uint8Array;
}

export type ColumnSummary = Record<"all" | "usual", ParameterStatistics>;

/** The quantities' columns, and the misfit's last. */
export function summarisedColumns(quantities: readonly Quantity[]): string[] {
  return [...quantities.map(({ column }) => column), MISFIT];
}

/** Those of a summary's `rows` from which its correlations are found. */
export function correlatedRows(rows: number): Int32Array {
  return spreadRows(rows, CORRELATED.rows);
}

/** The summary of rows that are all in one table. */
export function summariseRows(
  table: ResultTable,
  rules: SummaryRules,
  checkpoint: () => void,
  correlated = correlatedRows(table.rows),
): RowSummary {
  const scratch = new Float64Array(table.rows);
  const { counts, columns } = tallyRows(table, rules, correlated, ({ values, errors, all, usual }): ColumnSummary => {
    checkpoint();
    const describe = (rows: Uint8Array): ParameterStatistics => ({
      ...describeColumn(values, rows, scratch),
      ...weightedMean(values, errors, rows),
    });
    const ofAll = describe(all);
    return { all: ofAll, usual: usual ? describe(usual) : ofAll };
  });
  return summaryOf(counts, columns, rules);
}

/** Counts a table's rows, and hands each of the `summarisedColumns` to `describe`. Their memory is used again. */
export function tallyRows<Described>(
  table: ResultTable,
  { quantities, detection }: SummaryRules,
  correlated: Int32Array,
  describe: (column: SelectedColumn) => Described,
): { counts: RowCounts; columns: Described[] } {
  const { status, converged } = countStatuses(table.texts("status") as FitStatus[]);
  const [values, errors] = [table.numbers("outlier"), table.numbers("rescued")];
  const [outliers, rescued] = [countOf(values), countOf(errors)];
  const usual = converged.slice();
  for (let row = values.indexOf(1); row >= 0; row = values.indexOf(1, row + 1)) usual[row] = 0;
  const hasOutliers = countOf(usual) < status.converged;
  const detections = detectPeaks(table, quantities, detection);
  const detectedAmong = (rows: Uint8Array, component: string): Uint8Array => {
    const states = detections.get(component);
    if (!states?.includes(UNDETECTED)) return rows;
    const detected = rows.slice();
    maskBelow(detected, states, FAINT);
    return detected;
  };

  const samples = new Map<string, Float64Array>();
  const columns = [...quantities, { column: MISFIT, component: "", role: "" }].map(({ column, component, role }) => {
    table.numbers(column, values);
    table.numbers(`${column}_err`, errors);
    const kept = detectedAmong(usual, component);
    if (role === "free" && samples.size < CORRELATED.columns) {
      const known = correlated.map((row) => (kept[row] ? row : -1));
      samples.set(column, valuesAt(values, known));
    }
    return describe({
      values,
      errors,
      all: detectedAmong(converged, component),
      usual: hasOutliers ? kept : undefined,
    });
  });
  const sampled = [...samples.values()];
  const counts: RowCounts = {
    status,
    outliers,
    rescued,
    not_detected: Object.fromEntries(
      [...detections.keys()].map((name) => [name, status.converged - countOf(detectedAmong(converged, name))]),
    ),
    correlated: [...samples.keys()],
    pairs: sampled.map((first, i) => sampled.slice(0, i + 1).map((second) => pairSums(first, second))),
  };
  return { counts, columns };
}

export function mergeRowCounts(first: RowCounts, second: RowCounts): RowCounts {
  const added = <Name extends string>(one: Record<Name, number>, other: Record<Name, number>): Record<Name, number> => {
    const sums = { ...one };
    for (const name of Object.keys(one) as Name[]) sums[name] += other[name];
    return sums;
  };
  return {
    status: added(first.status, second.status),
    outliers: first.outliers + second.outliers,
    rescued: first.rescued + second.rescued,
    not_detected: added(first.not_detected, second.not_detected),
    correlated: first.correlated,
    pairs: first.pairs.map((line, i) => line.map((sums, j) => mergePairSums(sums, second.pairs[i][j]))),
  };
}

/** `columns` has an entry for each of the `summarisedColumns`. */
export function summaryOf(
  { correlated, pairs, ...counts }: RowCounts,
  columns: readonly ColumnSummary[],
  { quantities, areIndependent }: SummaryRules,
): RowSummary {
  const statistics = (rows: keyof ColumnSummary): RowSummary["without_outliers"] => {
    const { weighted_mean, weighted_mean_err, ...chi2_reduced } = columns[quantities.length][rows];
    const parameters = quantities.map(({ column }, at) => [
      column,
      areIndependent ? columns[at][rows] : { ...columns[at][rows], weighted_mean_err: null },
    ]);
    return { parameters: Object.fromEntries(parameters), chi2_reduced };
  };
  const matrix = pairs.map((_, i) => pairs.map((_, j) => correlationOf(pairs[Math.max(i, j)][Math.min(i, j)])));
  return {
    ...counts,
    ...statistics("all"),
    without_outliers: statistics("usual"),
    correlations: { columns: correlated, matrix },
  };
}

function countStatuses(names: FitStatus[]): { status: RowSummary["status"]; converged: Uint8Array } {
  const status = Object.fromEntries(FIT_STATUSES.map((name) => [name, 0])) as RowSummary["status"];
  const converged = new Uint8Array(names.length);
  for (let row = 0; row < names.length; ) {
    const [start, name] = [row, names[row]];
    while (names[row] === name) row++;
    status[name] += row - start;
    if (name === "converged") converged.fill(1, start, row);
  }
  return { status, converged };
}

function countOf(flags: Uint8Array | Float64Array): number {
  let count = 0;
  for (let row = 0; row < flags.length; row++) if (flags[row] === 1) count++;
  return count;
}
