import { spreadRows, valuesAt } from "../shared/numerics/robust.js";
import { correlation, describeColumn, weightedMean } from "../shared/numerics/statistics.js";
import { FIT_STATUSES, type FitStatus, type Quantity } from "../shared/protocol/fit-results.js";
import type { Correlations, ParameterStatistics, RowSummary } from "../shared/protocol/run.js";
import { detectPeaks, FAINT, type ResultTable, UNDETECTED } from "./detection.js";
import { maskBelow } from "./flags.js";

const CORRELATED = { columns: 40, rows: 10_000 };

/** Counts and statistics of a table's rows, holding one column at a time. */
export function summariseRows(
  table: ResultTable,
  quantities: readonly Quantity[],
  detection: number,
  checkpoint: () => void,
  /** If not, the rows' errors give none for their mean. */
  areIndependent = true,
  mostRowsCorrelated = CORRELATED.rows,
): { summary: RowSummary; converged: Uint8Array } {
  const status = Object.fromEntries(FIT_STATUSES.map((name) => [name, 0])) as RowSummary["status"];
  const converged = new Uint8Array(table.rows);
  (table.texts("status") as FitStatus[]).forEach((name, row) => {
    status[name]++;
    converged[row] = Number(name === "converged");
  });
  const isOutlier = table.numbers("outlier");
  const usual = converged.slice();
  for (let row = isOutlier.indexOf(1); row >= 0; row = isOutlier.indexOf(1, row + 1)) usual[row] = 0;
  const hasOutliers = countOf(usual) < status.converged;
  const detections = detectPeaks(table, quantities, detection);
  const detectedAmong = (rows: Uint8Array, component: string): Uint8Array => {
    const states = detections.get(component);
    if (!states?.includes(UNDETECTED)) return rows;
    const detected = rows.slice();
    maskBelow(detected, states, FAINT);
    return detected;
  };

  const picked = spreadRows(table.rows, mostRowsCorrelated);
  const samples = new Map<string, Float64Array>();
  const [values, errors, scratch] = Array.from({ length: 3 }, () => new Float64Array(table.rows));
  const described = quantities.map(({ column, component, role }) => {
    checkpoint();
    table.numbers(column, values);
    table.numbers(`${column}_err`, errors);
    const describe = (rows: Uint8Array): ParameterStatistics => ({
      ...describeColumn(values, rows, scratch),
      ...weightedMean(values, errors, rows),
      ...(areIndependent ? {} : { weighted_mean_err: null }),
    });
    const kept = detectedAmong(usual, component);
    if (role === "free" && samples.size < CORRELATED.columns)
      samples.set(
        column,
        valuesAt(
          values,
          picked.map((row) => (kept[row] ? row : -1)),
        ),
      );
    const all = describe(detectedAmong(converged, component));
    return { column, all, usual: hasOutliers ? describe(kept) : all };
  });
  const reduced = table.numbers("chi2_reduced");
  const summary: RowSummary = {
    status,
    outliers: countOf(isOutlier),
    rescued: countOf(table.numbers("rescued")),
    not_detected: Object.fromEntries(
      [...detections.keys()].map((name) => [name, status.converged - countOf(detectedAmong(converged, name))]),
    ),
    parameters: Object.fromEntries(described.map(({ column, all }) => [column, all])),
    chi2_reduced: describeColumn(reduced, converged),
    without_outliers: {
      parameters: Object.fromEntries(described.map((one) => [one.column, one.usual])),
      chi2_reduced: describeColumn(reduced, usual),
    },
    correlations: correlationsOf(samples),
  };
  return { summary, converged };
}

function countOf(flags: Uint8Array | Float64Array): number {
  let count = 0;
  for (let row = 0; row < flags.length; row++) if (flags[row] === 1) count++;
  return count;
}

function correlationsOf(samples: Map<string, Float64Array>): Correlations {
  const columns = [...samples.values()];
  const lower = columns.map((first, i) => columns.slice(0, i + 1).map((second) => correlation(first, second)));
  return {
    columns: [...samples.keys()],
    matrix: lower.map((_, i) => lower.map((_, j) => lower[Math.max(i, j)][Math.min(i, j)])),
  };
}
