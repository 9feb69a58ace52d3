import { ReadError } from "../../shared/errors.js";
import type { SpectrumBatch } from "../../shared/spectra.js";
import type { ByteSource } from "../../shared/storage/byte-source.js";
import type { Dataset, ReadOptions } from "../reader.js";
import { refuseColumnOptions } from "../seekable.js";
import { endOfLine, lineRuns, lineText, startOfNextLine } from "../text/decoding.js";
import { decodeLine, isCompressed, MOST_POINTS, TOO_MANY_POINTS } from "./compressed.js";

const MOST_TABLE_BYTES = 256 << 20;
const TABLES = ["XYDATA", "XYPOINTS"];

/** A table of data, with the labels of its block. */
interface Block {
  labels: Map<string, string>;
  form: string;
  lines: { number: number; text: string }[];
  line: number;
  bytes: number;
}

export function isJcamp(start: string): boolean {
  return /^\s*##\s*(JCAMP[-\s_]?DX|XYDATA|XYPOINTS)\s*=/im.test(start);
}

async function* blocksOf(source: ByteSource): AsyncGenerator<Block> {
  let labels = new Map<string, string>();
  let block: Block | undefined;
  let number = 0;
  for await (const run of lineRuns(source)) {
    for (let start = 0, end = 0; start < run.length; start = startOfNextLine(run, end)) {
      end = endOfLine(run, start);
      number++;
      const line = lineText(run, start, end);
      const text = line.includes("$$") ? line.split("$$")[0] : line;
      const record = text.includes("##") ? /^\s*##([^=]*)=(.*)/.exec(text) : null;
      if (!record) {
        if (!block || !text.trim()) continue;
        block.bytes += end - start;
        if (block.lines.push({ number, text }) > MOST_POINTS || block.bytes > MOST_TABLE_BYTES) {
          const problem = `a table may have at most ${MOST_POINTS} lines and ${MOST_TABLE_BYTES >> 20} MiB.`;
          throw new ReadError(source.name, `line ${block.line}`, problem);
        }
        continue;
      }
      if (block) yield block;
      block = undefined;
      const [, name, value] = record;
      const label = name.toUpperCase().replace(/[\s/_-]/g, "");
      if (label === "TITLE") labels = new Map();
      labels.set(label, value.trim());
      if (TABLES.includes(label))
        block = { labels, form: value.replace(/\s/g, "").toUpperCase(), lines: [], line: number, bytes: 0 };
      if (label === "NTUPLES")
        throw new ReadError(source.name, `line ${number}`, "JCAMP-DX NTUPLES are not read, only XYDATA and XYPOINTS.");
    }
  }
  if (block) throw new ReadError(source.name, `line ${number}`, "the data has no ##END=. Was the file copied in full?");
}

function spectrumOf(file: string, { labels, form, lines, line }: Block): SpectrumBatch {
  const fault = (at: number, problem: string): ReadError => new ReadError(file, `line ${at}`, problem);
  const numberOf = (label: string, otherwise?: number): number => {
    const value = labels.has(label) ? Number(labels.get(label)?.replace(",", ".") || NaN) : otherwise;
    if (value === undefined || !Number.isFinite(value))
      throw fault(line, `##${label}= must be a number above this table.`);
    return value;
  };
  const isPairs = /^\(XY(\.\.XY)?\)$/.test(form);
  if (!isPairs && !/^\(X\+\+\(Y\.\.Y\)\)$/.test(form))
    throw fault(line, `the form ${form} is not read, only (X++(Y..Y)) and (XY..XY).`);
  const stated = isPairs && !labels.has("NPOINTS") ? undefined : numberOf("NPOINTS");
  if (stated !== undefined && stated > MOST_POINTS) throw fault(line, TOO_MANY_POINTS);

  const compressed = !isPairs && isCompressed(lines.map(({ text }) => text));
  const values: number[] = [];
  let repeatsLast = false;
  for (const { number, text } of lines) {
    const decoded = decodeLine(text, compressed, (stated ?? 0) - values.length + 2);
    if (typeof decoded === "string") throw fault(number, decoded);
    const own = decoded.values.slice(isPairs ? 0 : 1);
    // After a difference, the next line starts by saying the last value again, as a check.
    const check = repeatsLast ? own.shift() : undefined;
    const last = values[values.length - 1];
    const isClosingZero = check === 0 && own.length === 0 && values.length === stated;
    if (check !== undefined && !isClosingZero && !(Math.abs(check - last) <= 1e-9 * Math.abs(last) + 1e-9)) {
      throw fault(number, `its check value is ${check}, but the line before ended on ${last}.`);
    }
    for (const value of own) values.push(value);
    if (values.length > (isPairs ? 2 : 1) * MOST_POINTS) throw fault(number, TOO_MANY_POINTS);
    repeatsLast = decoded.endsInDifference;
  }
  const points = isPairs ? values.length / 2 : values.length;
  if (!Number.isInteger(points) || points === 0 || points !== (stated ?? points)) {
    throw fault(line, `the table holds ${points} points${stated === undefined ? "" : `, but NPOINTS is ${stated}`}.`);
  }
  const [xFactor, yFactor] = [numberOf("XFACTOR", 1), numberOf("YFACTOR", 1)];
  const [first, last] = isPairs ? [0, 0] : [numberOf("FIRSTX"), numberOf("LASTX")];
  const x = new Float64Array(points).map((_, i) =>
    isPairs ? xFactor * values[2 * i] : first + ((last - first) * i) / Math.max(1, points - 1),
  );
  return {
    count: 1,
    points,
    axes: { x },
    y: x.map((_, i) => yFactor * values[isPairs ? 2 * i + 1 : i]),
    variables: {},
  };
}

/** Each block with a table is one spectrum. */
export async function openJcamp(source: ByteSource, options: ReadOptions): Promise<Dataset> {
  refuseColumnOptions(source.name, options, ["x", "y", "sigma"]);
  async function* batches(): AsyncIterable<SpectrumBatch> {
    for await (const block of blocksOf(source)) yield spectrumOf(source.name, block);
  }
  for await (const { labels } of blocksOf(source))
    return { format: "jcamp-dx", xUnit: labels.get("XUNITS") || null, notes: [], batches };
  throw new ReadError(
    source.name,
    undefined,
    "this JCAMP-DX file has no XYDATA or XYPOINTS table. Peak tables are not read.",
  );
}
