import type { ByteSource } from "../../shared/storage/byte-source.js";
import { isComment, isNumber, isValue, withoutRemark } from "./cells.js";
import { endOfLine, lineRuns, lineText, startOfNextLine } from "./decoding.js";

const NUMERIC_LINES = 16;
const MIN_NUMERIC_LINES = 4;
const NUMERIC_BYTES = 1 << 14;
const MAX_LINES = 10_000;
const MAX_PROSE_BYTES = 1 << 26;

export interface Line {
  number: number;
  text: string;
  /** `numeric` is judged before the delimiter is known. */
  kind: "numeric" | "comment" | "text";
}

export interface Sample {
  /** The lines that are not blank, from the start of the file to a few rows into its numbers. */
  lines: Line[];
  /** The whole text again, from memory when the sample reached its end. */
  lineRuns(): AsyncIterable<Buffer> | Iterable<Buffer>;
}

export async function sampleText(source: ByteSource): Promise<Sample> {
  const runs = lineRuns(source);
  const seen: Buffer[] = [];
  const lines: Line[] = [];
  const count = { lines: 0, numericLines: 0, numericBytes: 0, proseBytes: 0 };
  const isEnough = () =>
    count.numericLines >= (count.numericBytes > NUMERIC_BYTES ? MIN_NUMERIC_LINES : NUMERIC_LINES) ||
    count.lines >= MAX_LINES ||
    count.proseBytes > MAX_PROSE_BYTES;

  for await (const run of runs) {
    // Two runs are let through so that a small file, whose last line may come alone, is decoded only once.
    if (isEnough() && seen.length >= 2) return { lines, lineRuns: () => lineRuns(source) };
    seen.push(run);
    for (let start = 0; start < run.length && !isEnough(); ) {
      const end = endOfLine(run, start);
      const text = lineText(run, start, end);
      start = startOfNextLine(run, end);
      count.lines++;
      if (!/[^\s,;|"]/.test(text)) continue;
      const kind = kindOf(text);
      lines.push({ number: count.lines, text: kind === "numeric" ? withoutRemark(text) : text, kind });
      if (kind === "numeric") count.numericLines++;
      count[kind === "numeric" ? "numericBytes" : "proseBytes"] += text.length;
    }
  }
  return { lines, lineRuns: () => seen };
}

function kindOf(text: string): Line["kind"] {
  if (isComment(text)) return "comment";
  const words = withoutRemark(text).split(/[\s,;|"']+/);
  return words.every(isValue) && words.some(isNumber) ? "numeric" : "text";
}
