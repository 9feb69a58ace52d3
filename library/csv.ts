import type { Columns } from "../shared/protocol/fit-results.js";
import { printable } from "./printable.js";

const ROWS_A_PIECE = 512;

export function csvHeader(columns: Columns, separator = ","): string {
  return `${[...columns.keys()].map(textField).join(separator)}\n`;
}

/** A number is the shortest text that reads back as the same double; what is not known is an empty field. */
export function* csvRows(columns: Columns, separator = ","): Iterable<string> {
  const values = [...columns.values()];
  const count = values[0]?.length ?? 0;
  for (let first = 0; first < count; first += ROWS_A_PIECE) {
    let piece = "";
    for (let row = first; row < Math.min(count, first + ROWS_A_PIECE); row++) {
      piece += `${values.map((column) => field(column[row])).join(separator)}\n`;
    }
    yield piece;
  }
}

function field(value: number | string | null): string {
  if (typeof value === "string") return textField(value);
  return value === null || Number.isNaN(value) ? "" : String(value);
}

function textField(text: string): string {
  // Spreadsheets run a cell that starts like a formula, quoted or not. A leading apostrophe keeps it text.
  const inert = printable(/^\s*[=+\-@]/.test(text) ? `'${text}` : text);
  // Semicolons and tabs are quoted too, because some spreadsheets split on them.
  return /[",;\t\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
