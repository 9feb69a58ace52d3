// Tables with x along the top and a row for each spectrum, led by its position: LabSpec's exports and wafer site lists.
import { ReadError } from "../../shared/errors.js";
import type { SpectrumBatch } from "../../shared/spectra.js";
import type { Dataset } from "../reader.js";
import { cellValue, describeBadCell, filledWidth, isNumber } from "./cells.js";
import { bareName, namesAnAxis } from "./column-names.js";
import { checkNoRowIsSkipped, statedUnit } from "./header.js";
import { RowScanner } from "./row-scanner.js";
import type { SplitLine, Table } from "./table.js";
import { countsRows, PATTERN_LENGTH, runsLikeAxis } from "./value-patterns.js";

const MIN_POINTS = 3;

interface AxisRow {
  format: string;
  line: SplitLine;
  xCells: string[];
  /** The variable in each of the columns just before the spectrum. */
  variables: string[];
}

/** A line that could be x, or could as well head columns of spectra. */
interface Unclear {
  unclear: SplitLine;
}

/** The line that holds x, if the table has one. Doubt is an error, unless the user has named a column as x. */
export function findAxisRow(table: Table, isXAColumn = false): AxisRow | undefined {
  const above = table.preamble.findLast(({ kind }) => kind !== "comment");
  const found = (above && axisAboveRows(table, above)) || axisInFirstRow(table);
  if (!found || !("unclear" in found)) return found;
  if (isXAColumn) return undefined;
  const asColumns = 'If each column is a spectrum, set "x: 1" in the recipe\'s data entry.';
  const asRows = "If each row is one, this line must hold x after one or two empty cells, with tabs between.";
  const problem = `it is not clear whether this line holds x. ${asColumns} ${asRows}`;
  throw new ReadError(table.file, `line ${found.unclear.number}`, problem);
}

/** A line of x that is not as wide as the rows, or whose first cells are labels. */
function axisAboveRows(table: Table, line: SplitLine): AxisRow | Unclear | undefined {
  const cells = line.cells.slice(0, filledWidth(line.cells));
  const site = cells.slice(0, 2).map(bareName);
  const isSiteList = cells.length === table.width && site.toSorted().join() === "x,y";
  const start = isSiteList ? 2 : cells.findIndex(isNumber);
  const xCells = cells.slice(start);
  if (start < 0 || xCells.length < MIN_POINTS) return undefined;
  if (isSiteList && xCells.some(isNumber)) {
    return { format: "wafer-sites-csv", line, xCells, variables: site.map((name) => `map_${name}`) };
  }
  // An empty corner and mostly numbers make a line of x, so any text in it is damage to be reported.
  const rest = cells.slice(indentOf(line));
  const corner = indentOf(line) - Math.min(...table.rows.map(indentOf));
  if (
    corner > 0 &&
    cells.length === table.width &&
    !namesAnAxis(rest[0]) &&
    2 * rest.filter(isNumber).length > rest.length
  ) {
    return labSpecAxis(table, line, rest, corner);
  }
  const labels = cells.slice(0, start).filter(Boolean);
  if (xCells.length < PATTERN_LENGTH || !runsLikeAxis(valuesOf(xCells))) return undefined;
  // Where spaces separate the cells, the empty corner leaves no trace but a shorter line.
  if (labels.length === 0) return labSpecAxis(table, line, xCells, table.width - xCells.length);
  if (cells.length !== table.width || (labels.length === 1 && namesAnAxis(labels[0]))) return undefined;
  return { unclear: line };
}

function axisInFirstRow(table: Table): AxisRow | Unclear | undefined {
  const [line, ...others] = table.rows;
  const above = table.preamble.findLast(({ kind }) => kind === "text");
  if (others.length === 0 || (above && filledWidth(above.cells) === table.width)) return undefined;
  const corner = indentOf(line) - Math.min(...others.map(indentOf));
  const xCells = line.cells.slice(indentOf(line), table.width);
  if (corner > 0 && xCells.length >= MIN_POINTS) {
    const x = valuesOf(xCells);
    // pandas writes such a corner, above its index, when the columns have no names.
    if (!runsLikeAxis(x) || (corner === 1 && table.delimiter !== "\t" && countsRows(x))) return { unclear: line };
    return labSpecAxis(table, line, xCells, corner);
  }
  const rises = ({ cells }: SplitLine) => runsLikeAxis(valuesOf(cells.slice(2, table.width)));
  if (table.width > 2 * PATTERN_LENGTH && rises(line) && !others.some(rises)) return { unclear: line };
  return undefined;
}

function labSpecAxis(table: Table, line: SplitLine, xCells: string[], corner: number): AxisRow | undefined {
  if (corner === 2) return { format: "labspec-map-txt", line, xCells, variables: mapVariables(table, line) };
  if (corner === 1) return { format: "labspec-series-txt", line, xCells, variables: [seriesVariable(table)] };
  if (corner <= 0) return undefined;
  const problem = `the rows have ${corner} more values than this line of x. Only one or two coordinates are read.`;
  throw new ReadError(table.file, `line ${line.number}`, problem);
}

/** Older files do not say what was scanned, and are mostly time series. */
function seriesVariable(table: Table): string {
  return scannedVariable(table, 2) ?? "time";
}

/** The slower axis has the first column. Unless the header says otherwise, that is Y. */
function mapVariables(table: Table, line: SplitLine): string[] {
  const [slow, fast] = [scannedVariable(table, 3), scannedVariable(table, 2)];
  if (slow === undefined || fast === undefined) return ["map_y", "map_x"];
  if (slow !== fast) return [slow, fast];
  const problem =
    "#AxisType[2] and #AxisType[3] do not tell the two coordinates apart. Set one to X and the other to Y.";
  throw new ReadError(table.file, `above line ${line.number}`, problem);
}

/** LabSpec 6 numbers its axes: 0 is the intensity, 1 the spectrum's x, and the scanned ones follow, fastest first. */
function scannedVariable({ preamble }: Table, axis: number): string | undefined {
  const setting = new RegExp(`^"?#\\s*AxisType\\[${axis}\\]\\s*=\\W*(\\w+)`, "i");
  const type = preamble.map(({ text }) => setting.exec(text.trim())?.[1].toLowerCase()).find(Boolean);
  if (type === undefined || type === "time") return type;
  // Some instruments call their stage's axes XA and YA.
  if (/^[xyz]a?$/.test(type)) return `map_${type[0]}`;
  return type.startsWith("temp") ? "temperature" : "position";
}

function indentOf({ cells }: SplitLine): number {
  return cells.findIndex(Boolean);
}

function valuesOf(cells: string[]): number[] {
  return cells.map((cell) => cellValue(cell) ?? NaN);
}

export function openRowLayout(found: Table, { format, line, xCells, variables: names }: AxisRow): Dataset {
  const table = { ...found, firstLine: line.number + 1 };
  const above = table.preamble.filter(({ number }) => number < line.number);
  checkNoRowIsSkipped(table, above);
  const points = xCells.length;
  const yStart = table.width - points;
  const margin = yStart - names.length;
  const gap = xCells.findIndex((cell) => !isNumber(cell));
  if (gap >= 0) {
    throw new ReadError(
      table.file,
      `line ${line.number}`,
      `in this line of x, ${describeBadCell(xCells[gap], yStart + gap)}`,
    );
  }
  table.notes.add(`Line ${line.number} holds x; each row below is a spectrum, led by its ${names.join(" and ")}.`);
  const notes = [...table.notes];

  async function* batches(): AsyncGenerator<SpectrumBatch> {
    const scanner = new RowScanner(table);
    const axes = { x: scanner.valuesOf(xCells, line.number) };
    const spectrum = scanner.row.subarray(yStart);
    let y = new Float64Array(points);
    let positions: number[][] = names.map(() => []);
    let count = 0;
    const takeBatch = (): SpectrumBatch => {
      const variables = Object.fromEntries(names.map((name, i) => [name, Float64Array.from(positions[i])]));
      const batch = { count, points, axes, y: y.subarray(0, count * points), variables };
      // Runs are of one size, so the next is likely to have as many rows.
      y = new Float64Array((count + 1) * points);
      positions = names.map(() => []);
      count = 0;
      return batch;
    };

    // A batch for each run of lines, handed on only once the scanner has accepted the whole run.
    for await (const _ of scanner.runs()) {
      if (count > 0) yield takeBatch();
      for (; scanner.next(); count++) {
        for (let column = 0; column < margin; column++) {
          if (!Number.isNaN(scanner.row[column]))
            throw scanner.fault(`column ${column + 1} is empty in the rows above.`);
        }
        if (count * points === y.length) y = doubled(y);
        y.set(spectrum, count * points);
        for (let i = 0; i < names.length; i++) positions[i].push(scanner.row[margin + i]);
      }
    }
    if (count > 0) yield takeBatch();
    notes.splice(0, notes.length, ...table.notes);
  }

  return { format, xUnit: statedUnit(table) ?? null, notes, batches };
}

function doubled(values: Float64Array): Float64Array<ArrayBuffer> {
  const larger = new Float64Array(2 * values.length);
  larger.set(values);
  return larger;
}
