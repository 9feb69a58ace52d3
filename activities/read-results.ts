import { InputError } from "../shared/errors.js";
import type { Columns } from "../shared/fit-results.js";
import { createStore } from "../shared/store/any-store.js";
import type { Store } from "../shared/store/store.js";
import { isOurParquet, readParquetStream } from "../shared/tables/parquet-stream.js";
import { describeFault } from "./source-file.js";
import { RESULTS_FILE } from "./workspace.js";

/** The rows of a finished run, a bounded number at a time. Booleans come as "true" and "false". */
export async function* readResults(out: string, store: Store = createStore()): AsyncIterable<Columns> {
  const location = `${out.replace(/\/+$/, "")}/${RESULTS_FILE}`;
  const file = await store.open(location).catch((error) => {
    throw new InputError(`${describeFault(location, error)}. Give the --out folder of a finished run.`);
  });
  try {
    if (!(await isOurParquet(file))) throw new InputError(`${location} is damaged, or was not written by fitmill.`);
    yield* readParquetStream(file);
  } finally {
    await file.close();
  }
}
