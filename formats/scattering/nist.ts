// NIST's reduced data: curves (.ABS) and images with a row for each pixel (.dat).

import { ReadError } from "../../shared/errors.js";
import type { ByteSource } from "../../shared/storage/byte-source.js";
import type { Dataset, ReadOptions } from "../reader.js";
import { cellValue } from "../text/cells.js";
import { checkNoRowIsSkipped } from "../text/header.js";
import type { Line, Sample } from "../text/sample.js";
import { findTable, type Table } from "../text/table.js";
import { curveDataset } from "./curves.js";
import { checkLastNumber, checkWidth, columnsOf, picksColumns, tableBelow, wordsOf } from "./instrument-rows.js";
import { qUnitIn } from "./units.js";

const CURVE_TITLES = /^\W*The \d columns (are )?\W*Q\b/i;
const CURVE_HEADER = /^\W*(MON CNT LAMBDA|COR FILES|EMP LEVEL)/;
const CURVE_COLUMNS = 6;
const IMAGE_TITLES = /^\W*(Data columns|ASCII data).{0,20}?(?=Qx - Qy - I)/i;
const IMAGE_START = /^\W*ASCII data/i;

const phraseOf = (line: Line): string => wordsOf({ ...line, text: line.text.slice(0, 400) }).join(" ");
const numbersOf = ({ rows }: Table): number[][] => rows.map(({ cells }) => cells.map((cell) => cellValue(cell) ?? NaN));

export async function openNist(source: ByteSource, sample: Sample, options: ReadOptions): Promise<Dataset | undefined> {
  if (picksColumns(options)) return undefined;
  const prose = sample.lines
    .filter(({ kind }) => kind !== "numeric")
    .map((line) => ({ ...line, text: phraseOf(line) }));
  const find = (pattern: RegExp): Line | undefined => prose.find(({ text }) => pattern.test(text));

  const [imageTitles, imageStart] = [find(IMAGE_TITLES), find(IMAGE_START)];
  const imageHeader = imageTitles ?? imageStart;
  if (imageHeader) {
    const table = await tableBelow(source, sample, imageHeader);
    const names = imageTitles?.text.replace(IMAGE_TITLES, "").split(" - ");
    const spansTheBeam = numbersOf(table).some(([qx, qy]) => qx < 0 && qy < 0);
    if (names || (spansTheBeam && (table.width === 3 || table.width === 4)))
      return readImage(source, table, names ?? ["Qx", "Qy", "I", "err(I)"].slice(0, table.width), options);
  }

  const titles = find(CURVE_TITLES);
  if (titles) return readCurve(source, await tableBelow(source, sample, titles), qUnitIn(titles.text), options);
  const lastRow = sample.lines.findLast(({ kind }) => kind === "numeric");
  const hasHeader = find(CURVE_HEADER) !== undefined;
  if (!hasHeader && (!lastRow || lastRow.text.length > 400 || wordsOf(lastRow).length !== CURVE_COLUMNS))
    return undefined;
  const table = await findTable(source, sample);
  const rows = numbersOf(table);
  const hasSlit = rows.every((row) => row[0] > 0 && row.slice(3).every((value) => value < 0 && value === rows[0][3]));
  const hasMeanQ = rows.every(([, , , dq, meanQ, shadow]) => dq >= 0 && dq < meanQ && shadow >= 0 && shadow <= 1);
  const isBare = table.width === CURVE_COLUMNS && (hasSlit || (options.scattering && hasMeanQ && tracksQ(rows)));
  if (!hasHeader && !isBare) return undefined;
  checkNoRowIsSkipped(table, table.preamble);
  return readCurve(source, table, undefined, options);
}

/** Away from the beam stop, the mean q of a bin is close to its nominal q. */
function tracksQ(rows: number[][]): boolean {
  const [q, , , , meanQ] = rows[rows.length - 1];
  return Math.abs(meanQ - q) < 0.1 * q;
}

async function readCurve(
  source: ByteSource,
  table: Table,
  unit: string | undefined,
  options: ReadOptions,
): Promise<Dataset> {
  checkWidth(table, 3, CURVE_COLUMNS, "q, I, dI and perhaps dq, mean q and the shadow factor");
  const [q, y, sigma, dq, meanQ] = await columnsOf(table, 1);
  if (meanQ) table.notes.add("q is column 1; the mean q and the shadow factor are not used.");
  else await checkLastNumber(source, table);
  const curves = [{ axes: { q: { values: q, unit }, ...(dq && { dq: { values: dq } }) }, y, sigma }];
  return curveDataset({ ...table, format: "nist-abs", curves }, options);
}

async function readImage(source: ByteSource, table: Table, names: string[], options: ReadOptions): Promise<Dataset> {
  if (table.width < names.length) {
    const problem = `the header names ${names.length} columns, but the rows have ${table.width}.`;
    throw new ReadError(table.file, `line ${table.firstLine}`, problem);
  }
  if (table.width > names.length)
    table.warnings.add(`Only the ${names.length} columns that the header names are used.`);
  const columns = await columnsOf(table, 2);
  await checkLastNumber(source, table);
  const named = (pattern: RegExp): Float64Array | undefined => columns[names.findIndex((name) => pattern.test(name))];
  const [qx, qy, intensity] = columns;
  const mask = named(/^mask/i);
  const y = mask ? intensity.map((value, pixel) => (mask[pixel] === 0 ? value : NaN)) : intensity;
  if (named(/^sigmaQ/i)?.some((width) => width > 0)) table.warnings.add("The resolution of an image is not used.");
  const curves = [{ axes: { qx: { values: qx }, qy: { values: qy } }, y, sigma: named(/^err/i) }];
  return curveDataset({ ...table, format: "nist-2d-dat", curves }, options);
}
