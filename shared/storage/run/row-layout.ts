import { type Segment, SOURCES_A_PAGE, type SourceRecord, wasRead } from "./catalogue.js";
import type { Workspace } from "./workspace.js";

/** Where a source's rows come from. It is a fifth of the size of its record, and all that most steps need. */
export interface SourceRows {
  name: string;
  segments: Segment[];
  variables: string[];
  /** Why it has no rows. */
  error?: string;
}

/** In as many pages as the records themselves take. */
export async function putRowLayout(workspace: Workspace, records: SourceRecord[]): Promise<void> {
  const layout = records.map((record): SourceRows => {
    const { name } = record;
    if (!wasRead(record)) return { name, segments: [], variables: [], error: record.error };
    return { name, segments: record.reading.segments, variables: record.reading.variables };
  });
  await workspace.putList("run", "rows", layout, SOURCES_A_PAGE);
}

/** All of the run's sources, in input order. */
export function getRowLayout(workspace: Workspace, pages: number): Promise<SourceRows[]> {
  return workspace.getList("run", "rows", pages);
}
