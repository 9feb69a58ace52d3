import { ReadError } from "../../shared/errors.js";
import { checkPoints } from "../limits.js";
import { RowScanner } from "./row-scanner.js";
import type { Table } from "./table.js";

/** What one pass over a table finds. */
export interface Survey {
  rows: number;
  /** Whether each column holds any number. */
  isFilled: boolean[];
  /** The first rows, as many as the budget allows: usually all. */
  keptRows: number;
  keptColumn(column: number): Float64Array;
}

export async function surveyTable(table: Table, maxValues: number): Promise<Survey> {
  const { width } = table;
  const scanner = new RowScanner(table);
  const { row } = scanner;
  const isFilled = new Array<boolean>(width).fill(false);
  const maxRows = Math.max(1, Math.floor(maxValues / width));
  let kept = new Float64Array(width * Math.min(maxRows, Math.ceil(2048 / width)));
  let rows = 0;
  for await (const _ of scanner.runs()) {
    for (; scanner.next(); rows++) {
      for (let column = 0; column < width; column++) isFilled[column] ||= !Number.isNaN(row[column]);
      if (rows >= maxRows) continue;
      if (rows * width === kept.length) {
        const larger = new Float64Array(Math.min(2 * rows, maxRows) * width);
        larger.set(kept);
        kept = larger;
      }
      for (let column = 0; column < width; column++) kept[rows * width + column] = row[column];
    }
    checkPoints(table.file, `line ${scanner.line}`, rows);
  }
  const keptRows = Math.min(rows, maxRows);
  const keptColumn = (column: number) => {
    const values = new Float64Array(keptRows);
    for (let i = 0; i < keptRows; i++) values[i] = kept[i * width + column];
    return values;
  };
  return { rows, isFilled, keptRows, keptColumn };
}

/** Some columns in full: from the survey if it kept every row, or else by one more pass over the file. */
export async function fetchColumns(table: Table, survey: Survey, columns: number[]): Promise<Float64Array[]> {
  if (survey.keptRows === survey.rows) return columns.map(survey.keptColumn);
  const values = columns.map(() => new Float64Array(survey.rows));
  const scanner = new RowScanner(table);
  let rows = 0;
  for await (const _ of scanner.runs()) {
    for (; scanner.next(); rows++) for (let i = 0; i < columns.length; i++) values[i][rows] = scanner.row[columns[i]];
  }
  if (rows !== survey.rows) throw new ReadError(table.file, undefined, "the file changed while it was being read.");
  return values;
}

/** Every column of a table that is wanted in memory as a whole. */
export async function readColumns(table: Table): Promise<Float64Array[]> {
  const survey = await surveyTable(table, Infinity);
  return survey.isFilled.map((_, column) => survey.keptColumn(column));
}
