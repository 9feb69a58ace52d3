// What a line and its cells mean, as strings. The row scanner takes a short cut for plain numbers and defers to this.

/** A space stands for any run of spaces and tabs. */
export type Delimiter = ";" | "\t" | "|" | "," | " ";

const NUMBER = /^[-+\u2212]?(\d+(\.\d*|,\d+)?|[.,]\d+)([ed][-+\u2212]?\d+)?$/i;
const INFINITY = /^[-+\u2212]?(inf|infinity|∞|1\.#inf0*)$/i;
const MISSING = /^([-+]?nan(\(ind\))?|n\/?a|n\.[ad]\.|null|none|missing|<na>|-+|[?–—]|-?1\.#(ind|qnan)0*)$/i;
const SPREADSHEET_ERROR = /^#(n\/a|nv|div\/0!|value!|num!|ref!|null!|name\?)/i;
const COMMENT_MARK = /^\s*"?(#+|%+|!|\/\/)/;

/** The number in a cell, with either decimal mark. NaN if the cell marks a missing value, undefined if it is text. */
export function cellValue(cell: string): number | undefined {
  if (NUMBER.test(cell)) return Number(cell.replace(",", ".").replace(/d/i, "e").replaceAll("\u2212", "-"));
  if (cell === "" || MISSING.test(cell) || SPREADSHEET_ERROR.test(cell)) return NaN;
  if (INFINITY.test(cell)) return /^[-\u2212]/.test(cell) ? -Infinity : Infinity;
  return undefined;
}

export function isNumber(cell: string): boolean {
  return NUMBER.test(cell);
}

export function isValue(cell: string): boolean {
  return NUMBER.test(cell) || cellValue(cell) !== undefined;
}

/** A spreadsheet's #N/A is a cell, and its ##### is a number that did not fit. */
export function isComment(line: string): boolean {
  return (
    COMMENT_MARK.test(line) && !SPREADSHEET_ERROR.test(line.replace(/^\s*"?/, "")) && !/^#{3,}[\t;,]-?\d/.test(line)
  );
}

export function withoutCommentMark(text: string): string {
  return text.replace(COMMENT_MARK, "");
}

/** A row without the remark that follows its last number. */
export function withoutRemark(line: string): string {
  if (!line.includes("#")) return line;
  const start = line.search(/(?<=\d) +#|(?<=\d)\t# /);
  return start < 0 || SPREADSHEET_ERROR.test(line.slice(start).trimStart()) ? line : line.slice(0, start);
}

/** The cells of a line, trimmed and unquoted. */
export function splitCells(line: string, delimiter: Delimiter): string[] {
  if (delimiter === " ") return (line.match(/"[^"]*"(?!\S)|\S+/g) ?? []).map(unquote);
  const pieces = line.split(delimiter);
  if (!line.includes('"')) return pieces.map((piece) => unquote(piece.trim()));
  const cells: string[] = [];
  for (let i = 0; i < pieces.length; i++) {
    let last = i;
    if (/^\s*"/.test(pieces[i]) && hasOddQuotes(pieces[i])) {
      do last++;
      while (last < pieces.length - 1 && !hasOddQuotes(pieces[last]));
    }
    cells.push(unquote((last === i ? pieces[i] : pieces.slice(i, last + 1).join(delimiter)).trim()));
    i = last;
  }
  return cells;
}

export function hasOddQuotes(text: string): boolean {
  return text.split('"').length % 2 === 0;
}

/** The number of cells without the empty ones that trailing separators make. */
export function filledWidth(cells: string[]): number {
  return cells.findLastIndex((cell) => cell !== "") + 1;
}

/** Says what is wrong with a cell that should hold a number. */
export function describeBadCell(cell: string, column: number): string {
  const shown = JSON.stringify(cell.length > 40 ? `${cell.slice(0, 40)}…` : cell);
  const isGrouped = /^[-+]?\d{1,3}([\s,.'’]\d{3})+([.,]\d+)?$/.test(cell);
  return `${shown} in column ${column + 1} is not a number.${isGrouped ? " Save the file without thousands separators." : ""}`;
}

function unquote(cell: string): string {
  const isQuoted = cell.length > 1 && (cell[0] === '"' || cell[0] === "'") && cell.endsWith(cell[0]);
  return isQuoted ? cell.slice(1, -1).replaceAll('""', '"').trim() : cell;
}
