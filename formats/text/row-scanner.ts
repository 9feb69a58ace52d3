import { ReadError } from "../../shared/errors.js";
import { cellValue, describeBadCell, filledWidth, isComment, isNumber, splitCells, withoutRemark } from "./cells.js";
import { endOfLine, lineText, startOfNextLine } from "./decoding.js";
import { NOT_PLAIN, parsePlainRow } from "./plain-row.js";
import type { Table } from "./table.js";

const NO_MARK = -1;
const COULD_BE_THOUSANDS = /^[-+\u2212]?[1-9]\d{0,2},\d{3}$/;

/** Turns a table's lines into rows of numbers. Every line that is not a row is a comment, a footer or an error. */
export class RowScanner {
  /** The row that `next` found last. */
  readonly row: Float64Array;
  line = 0;

  private run: Buffer = Buffer.alloc(0);
  private position = 0;
  private readonly delimiterByte: number;
  /** Set once the decimal mark is certain. Until then, numbers that have one take the careful path. */
  private markByte = NO_MARK;
  private firstMark?: { mark: string; cell: string; line: number };
  private footer?: { line: number; problem: string };

  constructor(private readonly table: Table) {
    this.row = new Float64Array(table.width);
    this.delimiterByte = table.delimiter.charCodeAt(0);
  }

  /** Moves to each run of lines in turn. Call `next` until it is false before taking another. */
  async *runs(): AsyncGenerator<void> {
    for await (const run of this.table.lineRuns()) {
      this.run = run;
      this.position = 0;
      yield;
      this.checkCommasAreDecimal();
    }
    if (this.footer) this.table.notes.add(`The text from line ${this.footer.line} on is taken as a footer.`);
  }

  next(): boolean {
    const { run, row } = this;
    while (this.position < run.length) {
      const start = this.position;
      const isInTable = ++this.line >= this.table.firstLine;
      const plainEnd = isInTable ? parsePlainRow(run, start, this.delimiterByte, this.markByte, row) : NOT_PLAIN;
      const end = plainEnd === NOT_PLAIN ? endOfLine(run, start) : plainEnd;
      this.position = startOfNextLine(run, end);
      if (plainEnd === NOT_PLAIN && !(isInTable && this.parseCarefully(lineText(run, start, end)))) continue;
      if (this.footer) throw this.fault(this.footer.problem, this.footer.line);
      return true;
    }
    return false;
  }

  fault(problem: string, line = this.line): ReadError {
    return new ReadError(this.table.file, `line ${line}`, problem);
  }

  /** The numbers of a line above the table, which are held to the same decimal mark as its rows. */
  valuesOf(cells: string[], line: number): Float64Array {
    return Float64Array.from(cells, (cell, column) => this.valueOf(cell, column, line));
  }

  private parseCarefully(text: string): boolean {
    if (isComment(text)) return false;
    const { delimiter, width } = this.table;
    const cells = splitCells(withoutRemark(text), delimiter);
    const filled = filledWidth(cells);
    if (filled === 0) return false;

    const firstText = cells.findIndex((cell) => cellValue(cell) === undefined);
    const isProse = firstText >= 0 && !cells.some(isNumber) && !/^[\s"]*[-+.,]?\d/.test(text);
    if (isProse || /^[\s=_*-]{4,}$/.test(text)) {
      const cause = firstText >= 0 ? describeBadCell(cells[firstText], firstText) : "this line is not a row.";
      this.footer ??= { line: this.line, problem: `${cause} More rows follow it; a file must hold one table.` };
      return false;
    }
    if (firstText >= 0) throw this.fault(describeBadCell(cells[firstText], firstText));
    if (cells.length < width || filled > width) {
      const count = cells.length < width ? cells.length : filled;
      throw this.fault(
        `this row has ${count} ${count === 1 ? "value" : "values"}, but the table has ${width} columns.`,
      );
    }
    for (let column = 0; column < width; column++) this.row[column] = this.valueOf(cells[column], column, this.line);
    return true;
  }

  private valueOf(cell: string, column: number, line: number): number {
    const value = cellValue(cell);
    if (value === undefined) throw this.fault(describeBadCell(cell, column), line);
    const mark = Number.isFinite(value) ? /[.,]/.exec(cell)?.[0] : undefined;
    if (!mark) return value;

    this.firstMark ??= { mark, cell, line };
    if (mark !== this.firstMark.mark) {
      const clash = `"${cell}" here and "${this.firstMark.cell}" on line ${this.firstMark.line} use different decimal marks.`;
      throw this.fault(`${clash} Save the file with one, and without thousands separators.`, line);
    }
    // Semicolons are what spreadsheets write when the comma is the decimal mark.
    if (this.markByte === NO_MARK && (this.table.delimiter === ";" || !COULD_BE_THOUSANDS.test(cell))) {
      this.markByte = mark.charCodeAt(0);
      if (mark === ",") this.table.notes.add("Commas in numbers are taken as decimal marks.");
    }
    return value;
  }

  private checkCommasAreDecimal(): void {
    if (this.markByte !== NO_MARK || !this.firstMark) return;
    const { cell, line } = this.firstMark;
    const doubt = `"${cell}" could be ${cell.replace(",", ".")} or ${cell.replace(",", "")}, and no other number tells.`;
    throw this.fault(`${doubt} Save the file with decimal points and without thousands separators.`, line);
  }
}
