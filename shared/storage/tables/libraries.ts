import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import { compileFunction } from "node:vm";
import type * as Arrow from "apache-arrow";
import type * as Parquet from "parquet-wasm/node";

// Both are slow to load and every thread loads its own, so they are loaded on first use.
const require = createRequire(import.meta.url);
let arrow: typeof Arrow | undefined;
let parquet: typeof Parquet | undefined;
const waitingOnParquet = new Set<(trap: unknown) => void>();

/** Arrow's one-file build, which loads in 25 ms where its modules take 120 to 280. */
export function loadArrow(): typeof Arrow {
  arrow ??= require("apache-arrow/Arrow.esnext.min") as typeof Arrow;
  return arrow;
}

/** After a trap the instance's memory is in any state, so the next use gets a new one. */
export function discardParquet(): void {
  parquet = undefined;
}

export function loadParquet(): typeof Parquet {
  if (parquet) return parquet;
  const path = require.resolve("parquet-wasm/node");
  const exports = {};
  // The library runs its asynchronous work in microtasks, where a trap on a damaged file would end the process and
  // leave its promise open. So it is loaded with a queueMicrotask that catches.
  const load = compileFunction(readFileSync(path, "utf8"), ["exports", "require", "__dirname", "queueMicrotask"]);
  load(exports, require, dirname(path), queueCatchingTraps);
  parquet = exports as typeof Parquet;
  return parquet;
}

function queueCatchingTraps(task: () => void): void {
  queueMicrotask(() => {
    try {
      task();
    } catch (trap) {
      discardParquet();
      if (waitingOnParquet.size === 0) throw trap;
      for (const reject of waitingOnParquet) reject(trap);
    }
  });
}

/** The outcome of one of the library's promises, or the trap that ended it. */
export function unlessTrapped<Result>(work: Promise<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    const fail = (error: unknown): void => {
      waitingOnParquet.delete(fail);
      reject(error);
    };
    waitingOnParquet.add(fail);
    work.then(resolve, fail).finally(() => waitingOnParquet.delete(fail));
  });
}
