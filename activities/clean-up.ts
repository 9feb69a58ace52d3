import type { ChunkList } from "./list-chunks.js";
import { fitIdentity, partKey } from "./part-key.js";
import { getRowLayout } from "./row-layout.js";
import { type RunRef, type StepContext, Workspace } from "./workspace.js";

/** Removes whatever of ours the finished run does not rest on. */
export async function cleanUp({ store, checkpoint }: StepContext, run: RunRef, list: ChunkList): Promise<void> {
  const workspace = new Workspace(store, run, checkpoint);
  // The spec and the row layout stay, so that this step can be repeated and the finished run can be opened again.
  const needed = new Set([workspace.spec]);
  const { recipe } = await workspace.getSpec();
  const fit = fitIdentity(recipe);
  for (let index = 0; index < list.sourcePages; index++) {
    needed.add(workspace.page("catalogue", "sources", index)).add(workspace.page("run", "rows", index));
  }
  const sources = await getRowLayout(workspace, list.sourcePages);
  for (const chunk of new Set(sources.flatMap(({ segments }) => segments.map(({ chunk }) => chunk)))) {
    needed.add(workspace.chunk(chunk)).add(workspace.part(partKey(fit, chunk)));
  }
  for (const shelf of ["catalogue", "parts", "chunks", "run"] as const) {
    for (const location of await workspace.contents(shelf)) {
      checkpoint();
      if (!needed.has(location)) await store.delete(location);
    }
  }
}
