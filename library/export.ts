import { readResults } from "../activities/read-results.js";
import { csvHeader, csvRows } from "./csv.js";

/** The results in the folder `out` as CSV at full precision, in pieces that each end with a whole row. */
export async function* exportCsv(out: string): AsyncIterable<string> {
  let isFirst = true;
  for await (const columns of readResults(out)) {
    if (isFirst) yield csvHeader(columns);
    isFirst = false;
    yield* csvRows(columns);
  }
}
