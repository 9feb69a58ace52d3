import { createRequire } from "node:module";
import type * as Arrow from "apache-arrow";
import type * as Parquet from "parquet-wasm/node";

// Both are slow to load and every thread loads its own, so they are loaded on first use.
const require = createRequire(import.meta.url);
let arrow: typeof Arrow | undefined;
let parquet: typeof Parquet | undefined;

/** Arrow's one-file build, which loads in 25 ms where its modules take 120 to 280. */
export function loadArrow(): typeof Arrow {
  arrow ??= require("apache-arrow/Arrow.esnext.min") as typeof Arrow;
  return arrow;
}

/** After a trap the instance's memory is in any state, so the next use gets a new one. */
export function discardParquet(): void {
  parquet = undefined;
  delete require.cache[require.resolve("parquet-wasm/node")];
}

export function loadParquet(): typeof Parquet {
  parquet ??= require("parquet-wasm/node") as typeof Parquet;
  return parquet;
}
