import type { ByteSource } from "../../shared/byte-source.js";
import { ReadError } from "../../shared/errors.js";
import { bareName, meaningOf } from "./column-names.js";
import { readColumns } from "./column-values.js";
import { readHeader } from "./header.js";
import { findAxisRow } from "./row-layout.js";
import { findTable } from "./table.js";

/** The columns of a table that holds coordinates and no y; undefined for any other table. */
export async function readCoordinateTable(source: ByteSource): Promise<Record<string, Float64Array> | undefined> {
  const table = await findTable(source);
  if (table.width > 2 && findAxisRow(table)) return undefined;
  const headers = readHeader(table).names;
  const names = headers.map((header) => {
    const meaning = meaningOf(header);
    if (meaning === "coordinate") return bareName(header);
    if (meaning === "dq" || /^dq[xyz]$/.test(header)) return meaning === "dq" ? "dq" : header;
    return table.width === 1 ? "x" : "";
  });
  if (names.includes("") || new Set(names).size < names.length) return undefined;

  const columns = await readColumns(table);
  for (const [column, values] of columns.entries()) {
    const gap = values.findIndex((value) => !Number.isFinite(value));
    if (gap >= 0) throw new ReadError(source.name, `row ${gap + 1} of the numbers`, `${names[column]} has no value.`);
  }
  return Object.fromEntries(names.map((name, column) => [name, columns[column]]));
}
