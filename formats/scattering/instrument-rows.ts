// The numbers below a header whose end is known.

import { ReadError } from "../../shared/errors.js";
import type { ByteSource } from "../../shared/storage/byte-source.js";
import type { ReadOptions } from "../reader.js";
import { readColumns } from "../text/column-values.js";
import { checkNoRowIsSkipped } from "../text/header.js";
import type { Line, Sample } from "../text/sample.js";
import { findTable, type Table } from "../text/table.js";

const TAIL_BYTES = 2048;

/** A recipe that picks columns reads the file as the plain table that it also is. */
export function picksColumns({ x, y, sigma }: ReadOptions): boolean {
  return x !== undefined || y !== undefined || Boolean(sigma);
}

/** A header line's cells, however a spreadsheet has since separated them. */
export function wordsOf({ text }: Line): string[] {
  return text.split(/,(?!\d+E)|[\s;|"]/i).filter(Boolean);
}

export async function tableBelow(source: ByteSource, sample: Sample, header: Line): Promise<Table> {
  const table = await findTable(source, {
    ...sample,
    lines: sample.lines.filter(({ number }) => number > header.number),
  });
  checkNoRowIsSkipped(table, table.preamble);
  return table;
}

/** Every column. The first `coordinates` of them must have no gaps, and a count that the header gives must hold. */
export async function columnsOf(
  table: Table,
  coordinates: number,
  stated?: { count: number; line: Line },
): Promise<Float64Array[]> {
  if (!stated) checkHasRows(table);
  const columns = await readColumns(table);
  const rows = columns[0].length;
  if (stated && stated.count !== rows) {
    const problem = `it announces ${stated.count} points, but the file holds ${rows}. Was it copied in full?`;
    throw new ReadError(table.file, `line ${stated.line.number}`, problem);
  }
  for (const values of columns.slice(0, coordinates)) {
    const gap = values.findIndex((value) => !Number.isFinite(value));
    if (gap >= 0) throw new ReadError(table.file, `row ${gap + 1} of the numbers`, "q has no value.");
  }
  return columns;
}

export function checkWidth({ file, firstLine, width }: Table, least: number, most: number, names: string): void {
  if (width >= least && width <= most) return;
  throw new ReadError(file, `line ${firstLine}`, `the rows should hold ${names}, but they have ${width} columns.`);
}

/** What is left of a file that was cut in its header, or just below it, can pass for a row. */
export function checkHasRows({ file, firstLine, rows }: Table): void {
  if (rows.length < 2)
    throw new ReadError(file, `line ${firstLine}`, "this is the only row. Was the file copied in full?");
}

/** With no line end after it, the last number may be cut. It is, if shorter than a fixed format makes those above. */
export async function checkLastNumber(source: ByteSource, table: Table): Promise<void> {
  const start = Math.max(0, source.size - TAIL_BYTES);
  const tail = Buffer.from(await source.read(start, source.size - start))
    .toString("latin1")
    .replaceAll("\0", "");
  const ends = [...tail.matchAll(/[\s,;]-?(\d[\d.]*(?:e[-+]?\d*)?) *(?:[\r\n]|$)/gi)].map(([, number]) => number);
  const last = ends.pop();
  if (!last || !/\d(\.|e[-+]?|[\t,;]-?)?$/i.test(tail)) return;
  const above = ends.slice(-8);
  const isLonger = (number: string): boolean =>
    /e/i.test(number) && number.length === above[0].length && number.length > last.length;
  if (tail.endsWith(last) && above.length > 0 && above.every(isLonger))
    throw new ReadError(source.name, "last line", `it ends in the middle of a number, ${last}. Was it copied in full?`);
  table.warnings.add("The last line has no line end. If the file was cut short, its last number may be too.");
}
