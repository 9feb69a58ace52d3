import type { Night } from "../../shared/protocol/nights.js";
import { rowsIn } from "./ledger.js";
import { CANNOT_KEEP } from "./night-draft.js";

const MOST_NAMED = 10;
/** These sentences travel through Temporal, and a reader's message may quote a long line. */
const LONGEST_ITEM = 400;

function counted(count: number, one: string, many: string): string {
  return `${count} ${count === 1 ? one : many}`;
}

function some(items: string[]): string {
  const named = items.slice(0, MOST_NAMED).map((item) => item.slice(0, LONGEST_ITEM).replace(/\.$/, ""));
  return `${named.join("; ")}${items.length > MOST_NAMED ? `; and ${items.length - MOST_NAMED} more` : ""}.`;
}

/** Of a night that finished. `before` are the nights just before it that could not write their own records. */
export function problemsOf(night: Night, crashedRows: number, before: Night[]): string[] {
  const { missing_inputs = [], unreadable = [], dropped_rows_file } = night;
  const lost = (night.dropped ?? []).filter(({ reason }) => reason !== CANNOT_KEEP.asked);
  const absent = before.reduce((nights, { count = 1 }) => nights + count, 0);
  const problems: string[] = [];
  if (missing_inputs.length > 0)
    problems.push(`An input is missing or empty: ${some(missing_inputs.map(({ message }) => message))}`);
  if (unreadable.length > 0)
    problems.push(
      `${counted(unreadable.length, "file", "files")} could not be read: ${some(unreadable.map(({ message }) => message))}`,
    );
  if (lost.length > 0) {
    const names = lost.map(({ source, rows, reason }) => {
      const why = reason.startsWith(`${source}:`) ? "it can no longer be read" : reason;
      return `${source} (${counted(rows, "row", "rows")}): ${why}`;
    });
    const copy = dropped_rows_file ? ` The rows are saved in ${dropped_rows_file}.` : "";
    problems.push(`${counted(rowsIn(lost), "row was", "rows were")} dropped: ${some(names)}${copy}`);
  }
  if (crashedRows > 0)
    problems.push(
      `${counted(crashedRows, "row is", "rows are")} marked failed, because fitting kept crashing a worker.`,
    );
  if (absent > 0) problems.push(`${counted(absent, "night", "nights")} before this one failed or did not run.`);
  return problems;
}
