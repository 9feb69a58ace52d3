import { setTimeout as sleep } from "node:timers/promises";
import type { Source } from "../../shared/storage/run/catalogue.js";
import type { StepContext } from "../../shared/storage/run/workspace.js";
import type { ObjectStat } from "../../shared/storage/stores/store.js";

/**
 * The files that are still being written: those that change before they have been quiet for `settleSeconds`. Their ages
 * are told from the object `justWritten`, since this host's clock may differ from the store's.
 */
export async function stillChanging<File extends { source: Source; stat?: ObjectStat }>(
  { store, checkpoint }: StepContext,
  justWritten: string,
  files: readonly File[],
  settleSeconds: number,
): Promise<Set<File>> {
  const storeTime = (await store.stat(justWritten))?.modifiedAt ?? 0;
  const now = Date.now();
  const quietAt = ({ stat }: File): number =>
    now - Math.max(0, storeTime - (stat?.modifiedAt ?? 0)) + 1000 * settleSeconds;
  const recent = files.filter((file) => quietAt(file) > now);
  const deadline = recent.reduce((latest, file) => Math.max(latest, quietAt(file)), now);
  while (Date.now() < deadline) {
    checkpoint();
    await sleep(Math.min(200, deadline - Date.now()));
  }
  const changing = new Set<File>();
  for (const file of recent)
    if ((await store.stat(file.source.location))?.version !== file.stat?.version) changing.add(file);
  return changing;
}
