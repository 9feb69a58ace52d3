import { composeModel } from "../models/compose.js";
import { ColumnSpill } from "../shared/tables/column-spill.js";
import { type SourceRecord, wasRead } from "./catalogue.js";
import { gatherParts } from "./gather-parts.js";
import type { ChunkList } from "./list-chunks.js";
import { describeRun, type RunTally } from "./manifest.js";
import { refuseForeignOutputs } from "./ownership.js";
import { fitIdentity } from "./part-key.js";
import { encodeResults } from "./results-table.js";
import { summarise } from "./summary.js";
import { MANIFEST_FILE, RESULTS_FILE, type RunRef, type StepContext, SUMMARY_FILE, Workspace } from "./workspace.js";

/** Writes the results, the summary and the manifest; or, if any part is lost, nothing. */
export async function aggregate(
  { store, scratchFolder, checkpoint }: StepContext,
  run: RunRef,
  { sourcePages, spectra }: ChunkList,
  tally: RunTally,
): Promise<{ lostParts: number }> {
  const started = Date.now();
  const workspace = new Workspace(store, run);
  const spec = await workspace.getSpec();
  const records = await workspace.getList<SourceRecord>("catalogue", "sources", sourcePages);
  const sources = records.filter(wasRead);
  const { quantities } = composeModel(spec.recipe.model);
  const putJson = (name: string, content: object): Promise<void> =>
    store.put(`${run.out}/${name}`, Buffer.from(`${JSON.stringify(content, null, 2)}\n`));

  const spill = new ColumnSpill(scratchFolder, spectra);
  try {
    const { lostParts, devices } = await gatherParts(workspace, fitIdentity(spec.recipe), sources, spill, checkpoint);
    if (lostParts > 0) return { lostParts };
    const summary = summarise(spill, records, quantities, checkpoint);
    // The check before the run may be hours old.
    await refuseForeignOutputs(store, run.out);
    await store.put(`${run.out}/${RESULTS_FILE}`, encodeResults(spill, sources, quantities, checkpoint));
    await putJson(SUMMARY_FILE, summary);
    const seconds = { ...tally.seconds, aggregate: tally.seconds.aggregate + (Date.now() - started) / 1000 };
    await putJson(MANIFEST_FILE, describeRun(spec, records, devices, { ...tally, seconds }, spectra));
    return { lostParts };
  } finally {
    spill.close();
  }
}
