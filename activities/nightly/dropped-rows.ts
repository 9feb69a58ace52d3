import type { Columns } from "../../shared/protocol/fit-results.js";
import { RESULTS_FILE, SCHEDULE_FOLDER, type Workspace } from "../../shared/storage/run/workspace.js";
import { RESULT_TYPES, writeParquetStream } from "../../shared/storage/tables/parquet-writer.js";
import { readResults } from "../aggregate/read-results.js";

/** Copies the rows of those sources out of the result. Returns the copy's name within the output, if there were any. */
export async function setRowsAside({ store, run }: Workspace, sources: Set<string>): Promise<string | undefined> {
  if (sources.size === 0 || !(await store.stat(`${run.out}/${RESULTS_FILE}`))) return undefined;
  async function* groups(): AsyncGenerator<Columns> {
    for await (const group of readResults(run.out, store)) {
      const isWanted = (group.get("source") as string[]).map((source) => sources.has(source));
      const wanted = (_: unknown, row: number): boolean => isWanted[row];
      if (isWanted.includes(true)) yield new Map([...group].map(([name, column]) => [name, column.filter(wanted)]));
    }
  }
  const rest = groups();
  const first = await rest.next();
  if (first.done) return undefined;
  async function* all(): AsyncGenerator<Columns> {
    yield first.value;
    yield* rest;
  }
  const name = `${SCHEDULE_FOLDER}/dropped-rows/${run.id}.parquet`;
  await store.put(`${run.out}/${name}`, writeParquetStream(all(), RESULT_TYPES));
  return name;
}
