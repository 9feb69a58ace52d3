import type { ResultTable } from "./detection.js";

const MOST = { outlying: 1000, typical: 3, worst: 3 };

/** The rows that a report lists or draws, by kind, the highest `rank` first. */
export type NotableRows = Record<keyof typeof MOST, { row: number; rank: number }[]>;

/** `usualMisfit` is the run's usual reduced chi-square. The table's rows are the run's from `firstRow` on. */
export function notableRows(table: ResultTable, firstRow: number, usualMisfit: number): NotableRows {
  const [scores, misfits] = [table.numbers("outlier_score"), table.numbers("chi2_reduced")];
  const undetected = table.texts("not_detected");
  const closeness = new Float64Array(table.rows);
  for (let row = 0; row < closeness.length; row++)
    closeness[row] =
      scores[row] > 0 ? NaN : -Math.abs(misfits[row] - usualMisfit) - (undetected[row] ? usualMisfit : 0);
  const best = (ranks: Float64Array, count: number): NotableRows["worst"] =>
    highest(ranks, count).map((row) => ({ row: firstRow + row, rank: ranks[row] }));
  return {
    outlying: best(scores, MOST.outlying),
    typical: best(closeness, MOST.typical),
    worst: best(misfits, MOST.worst),
  };
}

export function mergeNotableRows(first: NotableRows, second: NotableRows): NotableRows {
  const best = (kind: keyof NotableRows): NotableRows["worst"] =>
    [...first[kind], ...second[kind]].sort((a, b) => b.rank - a.rank || a.row - b.row).slice(0, MOST[kind]);
  return { outlying: best("outlying"), typical: best("typical"), worst: best("worst") };
}

/** The rows of the `count` highest known values, the highest first. */
export function highest(values: Float64Array, count: number): number[] {
  const best = (rows: number[]): number[] => rows.sort((a, b) => values[b] - values[a] || a - b).slice(0, count);
  let [rows, least]: [number[], number] = [[], -Infinity];
  for (let row = 0; row < values.length; row++) {
    if (!(values[row] > least) || rows.push(row) < 2 * count) continue;
    rows = best(rows);
    least = values[rows[count - 1]];
  }
  return best(rows);
}
