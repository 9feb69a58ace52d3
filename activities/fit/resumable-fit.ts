import { deserialize, serialize } from "node:v8";
import type { Fitter } from "../../engine/fitter.js";
import { type FitProgress, newProgress } from "../../engine/progress.js";
import type { Restart } from "../../engine/starts/restarts.js";
import { sha256 } from "../../shared/numerics/digest.js";
import type { Columns } from "../../shared/protocol/fit-results.js";
import type { FitRecipe } from "../../shared/recipe/recipe.js";
import type { SpectrumBatch } from "../../shared/spectra.js";
import { chainFile } from "../../shared/storage/run/chain-names.js";
import type { Workspace } from "../../shared/storage/run/workspace.js";

const SAVE_EVERY_MS = 10_000;
/** Saving may take at most one part in this many of the time. */
const WORK_TO_SAVING = 20;
/** A cancelled fit that had run for less is as soon done again. */
const WORTH_SAVING_MS = 1000;
/** Each is copied several times on its way to Parquet. */
const VALUES_A_ROW_GROUP = 1 << 21;
const DIGEST_LENGTH = 64;

export interface FitRequest {
  /** Of the part that the rows will become. */
  key: string;
  /** The fitter's, by which chains are named. */
  recipe: FitRecipe;
  batches: readonly SpectrumBatch[];
  restarts?: readonly Restart[];
}

/** Among the parts, so that a finished run clears away any that is left. */
export function savedProgressAt(workspace: Workspace, key: string): string {
  return `${workspace.shelf("parts")}/${sha256(key)}`;
}

/**
 * Fits spectra, storing their chains and, now and then, how far it has come. If it is cancelled or killed, the same
 * request goes on from there, to the same numbers.
 */
export async function fitResumably(
  workspace: Workspace,
  fitter: Fitter,
  { key, recipe, batches, restarts }: FitRequest,
  checkpoint: () => void,
): Promise<Pick<FitProgress, "columns" | "hostFits">> {
  const { store } = workspace;
  const location = savedProgressAt(workspace, key);
  const progress = { ...newProgress(), ...decodeProgress(await store.get(location)) };
  progress.chains ??= new Map();
  const { chains } = progress;
  const steps = fitter.fitInSteps(batches, checkpoint, progress, restarts);
  let savedAt = performance.now();
  let interval = SAVE_EVERY_MS;
  try {
    for (;;) {
      const step = steps.next();
      if (chains.size > 0) await storeChains(workspace, recipe, chains);
      if (step.done) return { columns: withChainFiles(step.value, recipe), hostFits: progress.hostFits };
      const now = performance.now();
      if (now - savedAt < interval) continue;
      await store.put(location, encodeProgress(progress));
      savedAt = performance.now();
      interval = Math.max(SAVE_EVERY_MS, WORK_TO_SAVING * (savedAt - now));
    }
  } catch (error) {
    // A failure to save must not hide why the fit ended.
    if (performance.now() - savedAt > WORTH_SAVING_MS)
      await store.put(location, encodeProgress(progress)).catch(() => {});
    throw error;
  }
}

/** The engine knows a chain by an id, and the results name its file. */
function withChainFiles(columns: Columns, recipe: FitRecipe): Columns {
  const ids = columns.get("mcmc_chain");
  if (!Array.isArray(ids)) return columns;
  const files = ids.map((id) => id && chainFile(recipe, id));
  return columns.set("mcmc_chain", files);
}

async function storeChains({ store, run }: Workspace, recipe: FitRecipe, chains: Map<string, Columns>): Promise<void> {
  const { writeParquetStream } = await import("../../shared/storage/tables/parquet-writer.js");
  for (const [id, columns] of chains) {
    await store.put(
      `${run.out}/${chainFile(recipe, id)}`,
      writeParquetStream(inRowGroups(columns), { step: "integer", walker: "integer" }),
    );
    chains.delete(id);
  }
}

function* inRowGroups(columns: Columns): Generator<Columns> {
  const [{ length }] = columns.values();
  const rows = Math.ceil(VALUES_A_ROW_GROUP / columns.size);
  for (let first = 0; first === 0 || first < length; first += rows)
    yield new Map([...columns].map(([name, values]) => [name, values.slice(first, first + rows)]));
}

function encodeProgress(progress: FitProgress): Uint8Array {
  const body = serialize(progress);
  return Buffer.concat([body, Buffer.from(sha256(body))]);
}

/** Undefined if it is missing, damaged, or from a later Node.js. */
function decodeProgress(bytes: Uint8Array | undefined): FitProgress | undefined {
  const body = bytes?.subarray(0, -DIGEST_LENGTH);
  if (!body || new TextDecoder().decode(bytes?.subarray(-DIGEST_LENGTH)) !== sha256(body)) return undefined;
  try {
    return deserialize(body);
  } catch {
    return undefined;
  }
}
