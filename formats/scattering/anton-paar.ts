// The .pdh layout: a title, keywords, eight integers led by the count, two lines of five reals, q, I, dI, then XML.
import type { ByteSource } from "../../shared/storage/byte-source.js";
import type { Dataset, ReadOptions } from "../reader.js";
import { wholeText } from "../text/decoding.js";
import type { Line, Sample } from "../text/sample.js";
import { curveDataset } from "./curves.js";
import { checkLastNumber, checkWidth, columnsOf, tableBelow, wordsOf } from "./instrument-rows.js";

const HEADER_LINES = 6;
const USUAL_UNIT = "1/nm";

const holds = (line: Line | undefined, count: number): boolean =>
  line?.kind === "numeric" && wordsOf(line).length === count;

export async function openPdh(source: ByteSource, sample: Sample, options: ReadOptions): Promise<Dataset | undefined> {
  const { lines } = sample;
  const at = lines.slice(0, HEADER_LINES).findIndex((line) => holds(line, 8) && !/[.e]/i.test(line.text));
  if (at < 0 || !holds(lines[at + 1], 5) || !holds(lines[at + 2], 5) || holds(lines[at + 3], 5)) return undefined;

  const text = await wholeText(source);
  const trailer = text.search(/^[ \t"\ufeff]*<(\?|fileinfo)/m);
  const numbers = Buffer.from(trailer < 0 ? text : text.slice(0, trailer));
  const table = await tableBelow(source, { lines, lineRuns: () => [numbers] }, lines[at + 2]);
  checkWidth(table, 2, 3, "q, I and perhaps dI");
  const [q, y, sigma] = await columnsOf(table, 1, { count: Number(wordsOf(lines[at])[0]), line: lines[at] });
  if (trailer < 0) await checkLastNumber(source, table);

  const column = /<column key="X">(.{0,2000}?)<\/column>/s.exec(text)?.[1];
  let unit = /<value key="unit">([^<]+)</.exec(column ?? "")?.[1].trim();
  if (!unit && options.scattering) {
    unit = USUAL_UNIT;
    table.warnings.add(`No unit of q is stated, so it is taken as ${USUAL_UNIT}, as is usual in this format.`);
  }
  table.notes.add("The format holds no beam profile, so data from a line source must be desmeared first.");
  const curves = [{ axes: { q: { values: q, unit } }, y, sigma }];
  return curveDataset({ ...table, format: "anton-paar-pdh", curves }, options);
}
