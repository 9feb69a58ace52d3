import { describeColumn } from "../../shared/numerics/statistics.js";
import type { NightlyValue } from "../../shared/protocol/nights.js";
import type { StepContext } from "../../shared/storage/run/workspace.js";
import { readResults } from "../aggregate/read-results.js";

/** Medians of this many rows are exact enough, and keep the memory small. */
const MOST_ROWS = 50_000;

/** Over the converged rows of those sources; of very many, over evenly spaced ones. */
export async function describeRows(
  { store, checkpoint }: StepContext,
  out: string,
  sources: Set<string>,
  spectra: number,
  columns: string[],
): Promise<Record<string, NightlyValue>> {
  const every = Math.ceil(spectra / MOST_ROWS);
  const kept = new Map(columns.flatMap((column) => [column, `${column}_err`]).map((name) => [name, [] as number[]]));
  let seen = 0;
  for await (const group of sources.size > 0 ? readResults(out, store) : []) {
    checkpoint();
    const [source, status] = [group.get("source"), group.get("status")] as string[][];
    const rows = [...source.keys()].filter(
      (row) => sources.has(source[row]) && status[row] === "converged" && seen++ % every === 0,
    );
    for (const [name, values] of kept) {
      const column = group.get(name) as Float64Array | undefined;
      for (const row of rows) values.push(column?.[row] ?? NaN);
    }
  }
  const describe = (name: string): ReturnType<typeof describeColumn> =>
    describeColumn(Float64Array.from(kept.get(name) ?? []));
  const values = columns.flatMap((column) => {
    const { count, median, mad } = describe(column);
    return median === null || mad === null
      ? []
      : [[column, { count, median, mad, error: describe(`${column}_err`).median }]];
  });
  return Object.fromEntries(values);
}
