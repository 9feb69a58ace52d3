// Reads the lines above a table's numbers, and makes sure that none of them is a damaged row.
import { ReadError } from "../../shared/errors.js";
import {
  cellValue,
  describeBadCell,
  filledWidth,
  hasOddQuotes,
  isNumber,
  isValue,
  splitCells,
  withoutCommentMark,
} from "./cells.js";
import { meaningOf, namesAnAxis, unitOf } from "./column-names.js";
import type { SplitLine, Table } from "./table.js";

/** More lines of numbers than this above a header are a table of their own. */
const MAX_NUMERIC_TITLES = 3;
const DATE_OR_TIME = /^\d{1,4}([-/.])\d{1,2}\1\d{1,4}|^\d{1,2}:\d\d/;

export interface Header {
  /** One for each column, empty where the file gives none. */
  names: string[];
  units: string[];
  /** A lone whole number above the rows, which some programs write as their count. */
  statedRows?: { count: number; line: number };
}

/** `wanted` are the headers that options ask for, which helps to tell a header from a remark. */
export function readHeader(table: Table, wanted: string[] = []): Header {
  const lines = joinQuotedLines(table);
  const last = lines.findLast(({ kind }) => kind !== "comment");
  const isCount = last?.kind === "numeric" && filledWidth(last.cells) === 1 && /^\d+$/.test(last.cells[0]);
  const statedRows = isCount ? { count: Number(last.cells[0]), line: last.number } : undefined;
  if (!isCount) checkNoRowIsSkipped(table, lines);

  const candidates = lines.filter(({ kind }) => kind !== "numeric");
  const isFamiliar = (name: string) => meaningOf(name) !== undefined || wanted.includes(name);
  const read = (line: SplitLine | undefined) => line && namesIn(line, table);
  const isHeader = (line: SplitLine) => {
    const names = read(line);
    // Any remark or title has some number of words, so there the count alone proves nothing.
    const isDelimited = line.kind === "text" && table.delimiter !== " " && filledWidth(line.cells) > 1;
    return names !== undefined && (isDelimited || names.some(isFamiliar));
  };

  const lastText = candidates.findLastIndex(({ kind }) => kind === "text");
  const nearby = candidates.filter((_, i) => i >= candidates.length - 3 || i === lastText || i === lastText - 1);
  const headers = nearby.filter(isHeader);
  const familiarity = (line: SplitLine) =>
    (read(line) ?? []).filter(isFamiliar).length + (line.kind === "text" ? 0.5 : 0);
  const header = headers.toReversed().sort((a, b) => familiarity(b) - familiarity(a))[0];
  const blanks = new Array<string>(table.width).fill("");
  if (!header && lastText >= 0) checkIsNotMisfitHeader(table, candidates[lastText]);

  const below = header && candidates[candidates.indexOf(header) + 1];
  const unitLine = below?.kind === header?.kind && read(below) ? below : undefined;
  if (header) checkNoRowBelow(table, header, lines);
  const skipped = lines.filter((line) => line.kind !== "comment" && line !== header && line !== unitLine);
  if (header) table.notes.add(`Line ${header.number} names the columns.`);
  if (skipped.length > 0) table.notes.add(`The numbers start on line ${table.firstLine}; titles above are skipped.`);
  return { names: read(header) ?? blanks, units: read(unitLine) ?? blanks, statedRows };
}

/** The unit in the row of units, or else in the column's header. */
export function columnUnit({ names, units }: Header, column: number): string | null {
  return (units[column].replace(/^[([](.*)[)\]]$|^-+$/, "$1") || unitOf(names[column])) ?? null;
}

/** The unit of x, where a setting above the table states it as LabSpec and WITec do. */
export function statedUnit({ preamble }: Table): string | undefined {
  const settings = preamble.map(({ text }) => /^(?:#AxisUnit\[1\]|XAxisUnit)\s*=\s*([^\t;,]*)/.exec(text)?.[1].trim());
  return settings.find(Boolean);
}

/** A spreadsheet cell with a line break in it spreads the header over several lines. */
function joinQuotedLines({ preamble, delimiter }: Table): SplitLine[] {
  const lines: SplitLine[] = [];
  for (const line of preamble) {
    const open = lines.at(-1);
    if (open?.kind === "text" && line.kind === "text" && hasOddQuotes(open.text) && hasOddQuotes(line.text)) {
      const text = `${open.text} ${line.text}`;
      lines[lines.length - 1] = { ...open, text, cells: splitCells(text, delimiter) };
    } else {
      lines.push(line);
    }
  }
  return lines;
}

/** The line as one name for each column, if it can be split so. Headers are often spaced unlike their rows. */
function namesIn(line: SplitLine, { delimiter, width, rows }: Table): string[] | undefined {
  const text = line.kind === "comment" ? withoutCommentMark(line.text) : line.text;
  const cells = line.kind === "comment" ? splitCells(text, delimiter) : line.cells;
  if (filledWidth(cells) === width) return cells.slice(0, width);
  const words = text.match(/[^\s,;]+(\s*[([][^()[\]]*[)\]])*/g) ?? [];
  const isDelimited = delimiter !== " " && filledWidth(cells) > 1;
  const splits = isDelimited ? [cells] : [text.split(/\s{2,}|\t/), text.split(/[,;|]/), words];
  const names = splits.map((split) => split.map((name) => name.trim()).filter(Boolean));
  const complete = names.find(({ length }) => length === width);
  if (complete) return complete;
  if (isDelimited && cells.length >= width && filledWidth(cells) < width) return cells.slice(0, width);

  const filled = rows[0].cells.flatMap((cell, column) => (cell === "" ? [] : [column]));
  const sparse = names.find(({ length }) => length === filled.length);
  return sparse && Array.from({ length: width }, (_, column) => sparse[filled.indexOf(column)] ?? "");
}

export function checkNoRowIsSkipped(table: Table, above: SplitLine[]): void {
  const lines = above.filter(({ kind }) => kind !== "comment");
  const numeric = lines.filter(({ kind }) => kind === "numeric");
  const last = lines.at(-1);
  if (
    last &&
    (last.kind === "numeric" || looksLikeRow(last.cells, table.width) || resemblesFirstRow(last.cells, table))
  )
    throw damagedRow(table, last);
  if (numeric.length > MAX_NUMERIC_TITLES) {
    const problem = `a table starts here and another on line ${table.firstLine}; a file must hold one table.`;
    throw new ReadError(table.file, `line ${numeric[0].number}`, problem);
  }
}

function looksLikeRow(cells: string[], width: number): boolean {
  const filled = cells.filter(Boolean);
  const startsLikeNumber = (cell: string) => /^[-+\u2212]?[.,]?\d/.test(cell) && !DATE_OR_TIME.test(cell);
  if (filled.length === 0 || !startsLikeNumber(filled[0]) || namesAnAxis(filled[0])) return false;
  if (filled.every((cell) => /^[^a-df-z]*$/i.test(cell))) return true;
  return filledWidth(cells) === width && (isNumber(filled[0]) || filled.slice(1).every(startsLikeNumber));
}

/** A row with one spoilt cell, as opposed to a header with numbers for labels or a setting with its value. */
function resemblesFirstRow(cells: string[], { rows, width }: Table): boolean {
  const texts = cells.filter((cell) => !isValue(cell));
  if (filledWidth(cells) !== width || texts.length !== 1 || !cells.some(isNumber) || namesAnAxis(texts[0]))
    return false;
  const isNear = (cell: string, column: number) => {
    const [value, below] = [cell, rows[0].cells[column]].map((text) => cellValue(text) ?? NaN);
    return !(Math.abs(value - below) > 0.5 * Math.max(Math.abs(value), Math.abs(below)));
  };
  return /(^|\s)-?\p{N}/u.test(texts[0]) || cells.every(isNear);
}

function checkNoRowBelow(table: Table, header: SplitLine, lines: SplitLine[]): void {
  if (header.kind !== "text") return;
  const row = lines.find(
    ({ number, kind, cells }) =>
      number > header.number && kind === "text" && filledWidth(cells) === table.width && cells.some(isNumber),
  );
  if (row) throw damagedRow(table, row);
}

/** With more or fewer names than columns, it is not known which is which, or decimal commas have split the numbers. */
function checkIsNotMisfitHeader({ file, delimiter, width }: Table, { cells, number }: SplitLine): void {
  const names = cells.filter(Boolean);
  if (names.length === 0 || !namesAnAxis(names[0]) || names.some(isNumber)) return;
  const isCertain =
    delimiter === " " || names.length === 1 ? names.every((name) => /^(x|y|q|sigma)$/i.test(name)) : true;
  if (!isCertain) return;
  const hint =
    delimiter === "," && width > names.length ? " If commas are decimal marks too, save with semicolons." : "";
  const problem = `the header names ${names.length} of the columns, but the rows have ${width}.${hint}`;
  throw new ReadError(file, `line ${number}`, problem);
}

function damagedRow({ file, width }: Table, { cells, number }: SplitLine): ReadError {
  const column = cells.findIndex((cell) => !isValue(cell));
  const cause =
    column >= 0
      ? describeBadCell(cells[column], column)
      : `the table has ${width} columns, but this row has ${filledWidth(cells)}.`;
  return new ReadError(file, `line ${number}`, `${cause} If the line is not data, start it with #.`);
}
