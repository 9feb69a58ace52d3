import type { Store } from "../../../shared/storage/stores/store.js";
import { readParquetStream } from "../../../shared/storage/tables/parquet-stream.js";

/** Those columns of a posterior chain. Undefined if the chain's file is gone. */
export async function readChain(
  store: Store,
  location: string,
  columns: string[],
): Promise<Map<string, number[]> | undefined> {
  if (!(await store.stat(location))) return undefined;
  const file = await store.open(location);
  const chain = new Map(columns.map((name): [string, number[]] => [name, []]));
  try {
    for await (const rows of readParquetStream(file)) {
      for (const [name, values] of chain) for (const value of rows.get(name) ?? []) values.push(Number(value));
    }
  } finally {
    await file.close();
  }
  return chain;
}
