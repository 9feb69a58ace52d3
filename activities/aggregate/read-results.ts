import { InputError } from "../../shared/errors.js";
import type { Columns } from "../../shared/protocol/fit-results.js";
import { RESULTS_FILE } from "../../shared/storage/run/workspace.js";
import { createStore } from "../../shared/storage/stores/any-store.js";
import type { Store } from "../../shared/storage/stores/store.js";
import { isOurParquet, readParquetStream } from "../../shared/storage/tables/parquet-stream.js";
import { describeFault } from "../read/source-file.js";
import { refuseOtherRun, resultsFingerprint } from "./same-run.js";

/** The rows of a finished run, a bounded number at a time. Booleans come as "true" and "false". */
export async function* readResults(out: string, store: Store = createStore()): AsyncIterable<Columns> {
  const folder = out.replace(/\/+$/, "");
  const location = `${folder}/${RESULTS_FILE}`;
  const file = await store.open(location).catch((error) => {
    throw new InputError(`${describeFault(location, error)}. Give the --out folder of a finished run.`);
  });
  try {
    if (!(await isOurParquet(file))) throw new InputError(`${location} is damaged, or was not written by fitmill.`);
    await refuseOtherRun(store, folder, RESULTS_FILE, () => resultsFingerprint(file));
    yield* readParquetStream(file);
  } finally {
    await file.close();
  }
}
