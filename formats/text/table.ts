import { ReadError } from "../../shared/errors.js";
import type { ByteSource } from "../../shared/storage/byte-source.js";
import { explainUnsupportedText } from "../unsupported.js";
import { type Delimiter, describeBadCell, filledWidth, isNumber, isValue, splitCells } from "./cells.js";
import { type Line, type Sample, sampleText } from "./sample.js";

/** In order of preference: a comma may be a decimal mark, and spaces may be padding. */
const DELIMITERS: Delimiter[] = [";", "\t", "|", ",", " "];

export interface SplitLine extends Line {
  cells: string[];
}

/** Where the numbers of a text file are and how they are separated, with nothing yet said of what they mean. */
export interface Table {
  file: string;
  delimiter: Delimiter;
  width: number;
  firstLine: number;
  /** The lines above `firstLine` that are not blank. */
  preamble: SplitLine[];
  /** The first few rows. */
  rows: SplitLine[];
  lineRuns: Sample["lineRuns"];
  notes: Set<string>;
  warnings: Set<string>;
}

export async function findTable(source: ByteSource, given?: Sample): Promise<Table> {
  const sample = given ?? (await sampleText(source));
  const top = sample.lines.slice(0, 40).map(({ text }) => text.slice(0, 80));
  const unsupported = explainUnsupportedText(top.join("\n"));
  if (unsupported) throw new ReadError(source.name, undefined, unsupported);

  const numeric = sample.lines.filter(({ kind }) => kind === "numeric");
  if (numeric.length === 0) throw explainNoRows(source.name, sample.lines);
  const { delimiter, split } = chooseDelimiter(numeric);
  const usualCells = commonest(split.map(({ cells }) => cells.length));
  const usualRows = split.filter(({ cells }) => cells.length === usualCells);
  const width = Math.max(...usualRows.map(({ cells }) => filledWidth(cells)));
  const rows = split.filter(({ cells }) => cells.length >= width && filledWidth(cells) <= width);
  const firstLine = rows[0].number;
  const preamble = sample.lines.filter(({ number }) => number < firstLine).map((line) => splitLine(line, delimiter));

  // A last column that starts with blanks looks like a trailing separator, unless the header names it.
  const namedWidth = filledWidth(preamble.findLast(({ kind }) => kind === "text")?.cells ?? []);
  return {
    file: source.name,
    delimiter,
    width: namedWidth > width && namedWidth <= usualCells ? namedWidth : width,
    firstLine,
    preamble,
    rows,
    lineRuns: sample.lineRuns,
    notes: new Set(),
    warnings: new Set(),
  };
}

function splitLine(line: Line, delimiter: Delimiter): SplitLine {
  return { number: line.number, text: line.text, kind: line.kind, cells: splitCells(line.text, delimiter) };
}

/** The delimiter that splits the most lines into numbers alone. */
function chooseDelimiter(lines: Line[]): { delimiter: Delimiter; split: SplitLine[] } {
  // Between tabs, the space in "1 234" groups thousands. It must not make a column.
  const isGrouped =
    lines.every(({ text }) => text.trim().includes("\t")) &&
    lines.some(({ text }) => /(^|\t)-?\d{1,3}[^\S\t]\d{3}([.,\t]|$)/.test(text));
  const present = DELIMITERS.filter((candidate) => lines.some(({ text }) => text.includes(candidate)));
  const [first = " ", ...others]: Delimiter[] = isGrouped ? ["\t"] : present;

  const attempt = (delimiter: Delimiter) => {
    const split = lines.map((line) => splitLine(line, delimiter));
    return { delimiter, split, score: split.filter(({ cells }) => cells.length > 1 && cells.every(isValue)).length };
  };
  let best = attempt(first);
  for (const delimiter of others) {
    if (best.score === lines.length) break;
    const next = attempt(delimiter);
    if (next.score > best.score) best = next;
  }
  return best;
}

/** Of equally common counts, the largest. */
function commonest(counts: number[]): number {
  const frequency = (count: number) => counts.filter((other) => other === count).length;
  return [...new Set(counts)].sort((a, b) => frequency(b) - frequency(a) || b - a)[0];
}

function explainNoRows(file: string, lines: Line[]): ReadError {
  for (const line of lines.filter(({ kind }) => kind === "text").slice(-3)) {
    const cells = splitCells(line.text, DELIMITERS.find((delimiter) => line.text.includes(delimiter)) ?? " ");
    const column = cells.findIndex((cell) => !isValue(cell));
    if (column < 0 || !cells.some((cell) => isNumber(cell) || /^-?\d/.test(cell))) continue;
    const problem = `${describeBadCell(cells[column], column)} No line of the file is a row of numbers alone.`;
    return new ReadError(file, `line ${line.number}`, problem);
  }
  return new ReadError(file, undefined, "the file holds no rows of numbers.");
}
