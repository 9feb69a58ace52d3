// ISIS's COLETTE (RKH) text: two titles, two lines of integers led by the count, a Fortran format, then q, I, dI, dq.

import { ReadError } from "../../shared/errors.js";
import type { ByteSource } from "../../shared/storage/byte-source.js";
import type { Dataset, ReadOptions } from "../reader.js";
import type { Sample } from "../text/sample.js";
import { curveDataset } from "./curves.js";
import { checkLastNumber, checkWidth, columnsOf, picksColumns, tableBelow, wordsOf } from "./instrument-rows.js";

const FORMAT_LINE = /^[\s"]*\d[\s,;"]*\(\d*[EF]\d+[.,]\d/i;
const HEADER_LINES = 10;

export async function openIsis(source: ByteSource, sample: Sample, options: ReadOptions): Promise<Dataset | undefined> {
  const file = source.name;
  const at = sample.lines.slice(0, HEADER_LINES).findIndex(({ text }) => FORMAT_LINE.test(text));
  if (at < 2) return undefined;
  const line = sample.lines[at - 2];
  const counts = wordsOf(line);
  if (counts.length < 5 || !counts.every((word) => /^\d+$/.test(word)))
    throw new ReadError(
      file,
      `line ${line.number}`,
      "an ISIS curve has the count of its points here. Images are not read.",
    );
  const table = await tableBelow(source, sample, sample.lines[at]);
  if (picksColumns(options) && table.width < 4) return undefined;
  checkWidth(table, 2, 4, "q, I and perhaps dI and dq");
  const [q, y, sigma, dq] = await columnsOf(table, 1, { count: Number(counts[0]), line });
  await checkLastNumber(source, table);
  const curves = [{ axes: { q: { values: q }, ...(dq && { dq: { values: dq } }) }, y, sigma }];
  return curveDataset({ ...table, format: "isis-txt", curves }, options);
}
