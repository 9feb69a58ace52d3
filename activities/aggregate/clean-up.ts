import { inBoundedWindow } from "../../shared/protocol/bounded-window.js";
import type { Source, SourceRecord } from "../../shared/storage/run/catalogue.js";
import { CHAIN_FOLDERS, staleChains } from "../../shared/storage/run/chain-names.js";
import { getRowLayout } from "../../shared/storage/run/row-layout.js";
import { type RunRef, type StepContext, Workspace } from "../../shared/storage/run/workspace.js";
import { fitIdentities, partKey, recipesOf } from "../fit/part-key.js";
import { passPart } from "../fit/sharing/passes.js";
import type { ChunkList } from "../read/list-chunks.js";

const DELETIONS_AT_ONCE = 16;

/** Removes whatever of ours the finished run does not rest on. */
export async function cleanUp({ store, checkpoint }: StepContext, run: RunRef, list: ChunkList): Promise<void> {
  const workspace = new Workspace(store, run, checkpoint);
  // The spec and the row layout stay, so that this step can be repeated and the finished run can be opened again.
  const needed = new Set([workspace.spec, workspace.rescues, workspace.sharing]);
  for (const key of (await workspace.findPage<string[]>(workspace.rescues)) ?? []) needed.add(workspace.part(key));
  const spec = await workspace.getSpec();
  for (let index = 0; index < list.sourcePages; index++) {
    const page = workspace.page("catalogue", "sources", index);
    needed.add(page).add(workspace.page("run", "rows", index));
    if (!spec.uploadedPages) continue;
    const records = await workspace.getPage<SourceRecord[]>(page);
    for (const { upload, axisCopy } of records.flatMap((record): Source[] => record.members ?? [record]))
      needed.add(upload?.location ?? "").add(axisCopy ?? "");
  }
  const sources = await getRowLayout(workspace, list.sourcePages);
  const fits = fitIdentities(spec);
  for (const chunk of new Set(sources.flatMap(({ segments }) => segments.map(({ chunk }) => chunk)))) {
    needed.add(workspace.chunk(chunk));
    for (const fit of fits) needed.add(workspace.part(partKey(fit, chunk)));
    if (spec.sharing?.outcome) needed.add(workspace.part(passPart(spec.sharing.outcome.pass, chunk)));
  }
  for (const shelf of ["catalogue", "parts", "chunks", "inputs", "tiles", "run"] as const) {
    const unused = [...(await workspace.contents(shelf))].filter((location) => !needed.has(location));
    await inBoundedWindow(unused.length, DELETIONS_AT_ONCE, async (index) => {
      checkpoint();
      await store.delete(unused[index]);
    });
  }
  const isStale = staleChains(recipesOf(spec));
  const stale: string[] = [];
  for (const folder of Object.values(CHAIN_FOLDERS)) {
    for await (const name of store.list(`${run.out}/${folder}`))
      if (isStale(name)) stale.push(`${run.out}/${folder}/${name}`);
  }
  await inBoundedWindow(stale.length, DELETIONS_AT_ONCE, (index) => store.delete(stale[index]));
}
