// What a night's steps leave for its record. It lies outside the shelves, which a finished run sweeps.
import type { DroppedRows, Night } from "../../shared/protocol/nights.js";
import { WORK_FOLDER, type Workspace } from "../../shared/storage/run/workspace.js";
import type { Ledger } from "./ledger.js";

export const CANNOT_KEEP = {
  options: "it has been moved away, and its stored spectra were read with other read options",
  large: "it has been moved away, and was too large to be copied into the work folder, so it cannot be fitted again",
  unstored: "it has been moved away, and its spectra are no longer in the work folder",
  unread: "it is still being written, and has to be read again",
  asked: "fitmill schedule drop asked for it",
} as const;

/** What listing the inputs showed. */
export interface NightSurvey {
  missingInputs: NonNullable<Night["missing_inputs"]>;
  /** By source key, why a source gives no rows tonight. */
  reasons: Record<string, string>;
  /** The locations that were asked to be dropped. */
  drops: string[];
  notices: string[];
}

/** How tonight's result differs from the ledger. */
export interface NightChanges {
  /** The sources that are new or changed. */
  fresh: { name: string; rows: number }[];
  moved: NonNullable<Night["moved"]>;
  dropped: DroppedRows[];
}

export interface NightDraft extends NightSurvey {
  unreadable?: Night["unreadable"];
  /** The night leaves the result as it is. Otherwise `result` says what it writes. */
  isIdle?: boolean;
  result?: NightChanges & { ledger: Ledger; droppedRowsFile?: string; unfitted: [part: string, rows: number][] };
}

function draftFolder({ run }: Workspace): string {
  return `${run.out}/${WORK_FOLDER}/nights`;
}

export function putDraft(workspace: Workspace, draft: NightDraft): Promise<void> {
  return workspace.putPage(`${draftFolder(workspace)}/${workspace.run.id}.json`, draft);
}

/** A night that the first release began has none. */
export async function getDraft(workspace: Workspace): Promise<NightDraft> {
  const draft = await workspace.findPage<NightDraft>(`${draftFolder(workspace)}/${workspace.run.id}.json`);
  return draft ?? { missingInputs: [], reasons: {}, drops: [], notices: [] };
}

/** Tonight's, and those of earlier nights that died. */
export async function removeDrafts(workspace: Workspace): Promise<void> {
  const { store, run } = workspace;
  for await (const name of store.list(draftFolder(workspace))) {
    if (/^\d{14}[0-9a-f]{8}\.json$/.test(name) && name <= `${run.id}.json`)
      await store.delete(`${draftFolder(workspace)}/${name}`);
  }
}
