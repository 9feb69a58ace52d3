import { decodePart, type ResultPart } from "../tables/result-part.js";
import type { Workspace } from "./workspace.js";

interface Abandonment {
  rows: number;
  reason: string;
}

// Among the run's own pages, and so not a part: the next run tries the chunk again.
function abandonmentPage(workspace: Workspace, key: string): string {
  return `${workspace.shelf("run")}/${workspace.run.id}-abandoned-${key}.json`;
}

/** Lets the run finish without this part. Its first `rows` rows are reported as failed, for that reason. */
export function abandonPart(workspace: Workspace, key: string, abandonment: Abandonment): Promise<void> {
  return workspace.putPage(abandonmentPage(workspace, key), abandonment);
}

/** Undefined if the part is missing or damaged. A damaged one is deleted, so that the next round fits it again. */
export async function loadPart(
  workspace: Workspace,
  key: string,
): Promise<(Pick<ResultPart, "columns"> & Partial<ResultPart>) | undefined> {
  const bytes = await workspace.store.get(workspace.part(key));
  const part = bytes && decodePart(bytes);
  if (part) return part;
  if (bytes) await workspace.store.delete(workspace.part(key));
  const abandoned = await workspace.findPage<Abandonment>(abandonmentPage(workspace, key));
  if (!abandoned) return undefined;
  const filled = (text: string): string[] => new Array(abandoned.rows).fill(text);
  return {
    columns: new Map([
      ["status", filled("failed")],
      ["reason", filled(abandoned.reason)],
    ]),
  };
}
