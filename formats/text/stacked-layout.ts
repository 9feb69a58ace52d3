// Tables with a row for each point and spectra one below another, each row led by its position: Renishaw's text export.
import type { SpectrumBatch } from "../../shared/spectra.js";
import type { Dataset } from "../reader.js";
import { SpectrumStacker } from "../stacked.js";
import { cellValue } from "./cells.js";
import { bareName, meaningOf, namesAnAxis, variableNamed } from "./column-names.js";
import { checkNoRowIsSkipped } from "./header.js";
import { RowScanner } from "./row-scanner.js";
import type { Table } from "./table.js";
import { PATTERN_LENGTH, runsLikeAxis } from "./value-patterns.js";

const UNNAMED = [["position"], ["map_x", "map_y"], ["map_x", "map_y", "map_z"]];
const UNNAMED_MAP_WARNING =
  "The columns have no names, so the first is taken as map_x and the second as map_y. Some versions of WiRE write Y " +
  "first. To say which, add a first line that names the columns #Y, #X, #Wave and #Intensity, separated as the numbers are.";

/** The data set, if the first rows are one sweep of the last column but one, with those before it standing still. */
export function openStackedLayout(table: Table): Dataset | undefined {
  const leading = table.width - 2;
  const rows = table.rows.slice(0, PATTERN_LENGTH).map(({ cells }) => cells.map((cell) => cellValue(cell) ?? NaN));
  if (leading < 1 || leading > UNNAMED.length || rows.length < PATTERN_LENGTH) return undefined;
  const standsStill = rows.every((row) => row.slice(0, leading).every((value, column) => value === rows[0][column]));
  if (!standsStill || !runsLikeAxis(rows.map((row) => row[leading]))) return undefined;

  checkNoRowIsSkipped(table, table.preamble);
  // WiRE's header has doubled tabs, and a # before each name.
  const heading = table.preamble.at(-1)?.text.split(table.delimiter === " " ? /\s+/ : table.delimiter) ?? [];
  const names = heading.map((name) => name.replace(/[#"]/g, "").trim()).filter(Boolean);
  const isNamed = names.length === table.width;
  if (isNamed && (meaningOf(names[leading + 1]) === "sigma" || putsIntensityFirst(names))) return undefined;
  // In qx, qz, intensity the first column also stands still, but is a coordinate of one data set.
  if (isNamed && names.slice(0, -1).every((name) => /^(q[xyz]|x[123])$/.test(bareName(name)))) return undefined;
  const variables = isNamed ? names.slice(0, leading).map(variableNamed) : UNNAMED[leading - 1];

  async function* batches(): AsyncIterable<SpectrumBatch> {
    const scanner = new RowScanner(table);
    const stacker = new SpectrumStacker(table.file, variables);
    const { row } = scanner;
    for await (const _ of scanner.runs()) {
      // What the scanner accepted in the last run.
      yield* stacker.take();
      while (scanner.next()) {
        if (Number.isNaN(row[leading])) throw scanner.fault("this row has no x.");
        stacker.add(row, row[leading], row[leading + 1]);
      }
    }
    yield* stacker.take(true);
  }
  const notes = [`Spectra stand one below another. The columns are ${variables.join(", ")}, x and y.`];
  const warnings = isNamed || leading === 1 ? [] : [UNNAMED_MAP_WARNING];
  return { format: leading > 1 ? "renishaw-map-txt" : "renishaw-series-txt", xUnit: null, notes, warnings, batches };
}

/** As in "sigma, counts, shift", where a line's flank can run like an axis. In "x, y, energy", y is a position. */
function putsIntensityFirst(names: string[]): boolean {
  const [before, last] = names.slice(-2);
  const isPosition = bareName(before) === "y" && names.slice(0, -2).some((name) => bareName(name) === "x");
  return meaningOf(before) === "y" && !isPosition && namesAnAxis(last);
}
