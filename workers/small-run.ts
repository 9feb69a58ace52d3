import { opendirSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { findSources } from "../activities/read/find-sources.js";
import { relativeCost } from "../engine/fit-cost.js";
import { composeModel } from "../models/compose.js";
import type { RunInput } from "../shared/protocol/run.js";
import type { RunSpec } from "../shared/storage/run/workspace.js";
import { isRemote, type Store } from "../shared/storage/stores/store.js";

/** Of ordinary fits. Reading and fitting this much takes about as long as starting two threads. */
const MOST_BYTES = 1 << 20;
/** A longer search of folders is left to the threads, where it cannot hold up Ctrl-C. */
const MOST_ENTRIES = 500;

/** Whether the run is likely to be over before threads could have started. */
export async function isSmallRun(store: Store, spec: RunSpec, out: string): Promise<boolean> {
  const { recipe, inputs } = spec;
  if (spec.device === "opencl" || spec.study || spec.hasShared || recipe.datasets) return false;
  if (isRemote(out) || inputs.some(({ path }) => isRemote(path)) || !isQuicklyListed(inputs)) return false;
  // A user's own code may never return, and this thread must stay free to hear of a cancellation.
  if (composeModel(recipe.model).graph.externals.length > 0) return false;
  let bytes = 0;
  for (const { location, error } of await findSources(store, inputs, () => {})) {
    if (!error) bytes += (await store.stat(location).catch(() => undefined))?.size ?? 0;
  }
  return bytes * relativeCost([recipe]) <= MOST_BYTES;
}

function isQuicklyListed(inputs: RunInput[]): boolean {
  let entries = inputs.length;
  function visit(folder: string, depth: number): void {
    const listing = opendirSync(folder);
    try {
      for (let entry = listing.readSync(); entry && ++entries <= MOST_ENTRIES; entry = listing.readSync()) {
        const path = join(folder, entry.name);
        if (depth > 1 && !entry.name.startsWith(".") && kindOf(path) === "folder") visit(path, depth - 1);
      }
    } finally {
      listing.closeSync();
    }
  }
  try {
    for (const { baseDir, path } of inputs.slice(0, MOST_ENTRIES)) {
      let [base, wildcards] = [resolve(baseDir, path), 0];
      for (; !kindOf(base); wildcards++) base = dirname(base);
      if (kindOf(base) === "folder") visit(base, wildcards === 0 || path.includes("**") ? Infinity : wildcards);
    }
  } catch {
    // Planning reports what cannot be listed.
    return false;
  }
  return entries <= MOST_ENTRIES;
}

function kindOf(path: string): "file" | "folder" | undefined {
  const entry = statSync(path, { throwIfNoEntry: false });
  return entry && (entry.isDirectory() ? "folder" : "file");
}
