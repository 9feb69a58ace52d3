import { ReadError } from "../../shared/errors.js";
import type { ByteSource } from "../../shared/storage/byte-source.js";
import type { ReadOptions } from "../reader.js";
import { areScatteringAxes } from "../scattering/axes.js";
import { convertColumns } from "../scattering/columns.js";
import { bareName, isResolution, meaningOf } from "./column-names.js";
import { readColumns } from "./column-values.js";
import { columnUnit, readHeader } from "./header.js";
import { findAxisRow } from "./row-layout.js";
import { findTable } from "./table.js";

/** The columns of a table that holds coordinates and no y; undefined for any other table. */
export async function readCoordinateTable(
  source: ByteSource,
  options: ReadOptions = {},
): Promise<Record<string, Float64Array> | undefined> {
  const table = await findTable(source);
  if (table.width > 2 && findAxisRow(table)) return undefined;
  const header = readHeader(table);
  const names = header.names.map((name) => {
    const meaning = meaningOf(name);
    if (meaning === "coordinate") return bareName(name);
    if (isResolution(meaning)) return meaning;
    if (/^dq[xyz]$/.test(name)) return name;
    return table.width === 1 ? "x" : "";
  });
  if (names.includes("") || new Set(names).size < names.length) return undefined;

  const columns = await readColumns(table);
  for (const [column, values] of columns.entries()) {
    const gap = values.findIndex((value) => !Number.isFinite(value));
    if (gap >= 0) throw new ReadError(source.name, `row ${gap + 1} of the numbers`, `${names[column]} has no value.`);
  }
  const axes = Object.fromEntries(names.map((name, column) => [name, columns[column]]));
  if (!options.scattering || !areScatteringAxes(axes)) return axes;
  const places = new Map(names.map((name, column) => [name, column]));
  const main = names.findIndex((name) => /^(x|qx?)$/.test(name));
  const converted = convertColumns(
    table,
    header,
    new Map([[names[main], main], ...places]),
    axes,
    columnUnit(header, main),
  ).axes;
  // The table's own columns keep their places, even a resolution of zero.
  const { q, ...others } = converted;
  return { ...axes, ...others, ...("x" in axes ? { x: q } : "q" in axes && { q }) };
}
