import { contentId } from "../../shared/numerics/digest.js";
import type { ReadSettings } from "../../shared/protocol/run.js";
import { type ReadSource, type Source, spectraIn } from "../../shared/storage/run/catalogue.js";
import {
  MANIFEST_FILE,
  REPORT_FILE,
  RESULTS_FILE,
  SCHEDULE_FOLDER,
  SUMMARY_FILE,
  type Workspace,
} from "../../shared/storage/run/workspace.js";
import { withoutInode } from "../../shared/storage/stores/stamps.js";

/** A source that has rows. */
export interface LedgerEntry extends Pick<Source, "name" | "location" | "options"> {
  /** Equal for a file and its copy, wherever they are. */
  content: string;
  rows: number;
}

/**
 * What the result held when a night was last recorded. It changes only after the record, so whatever leaves the result
 * is in some night's record, even if a night dies half way, the work folder is deleted or a run by hand comes between.
 */
export interface Ledger {
  version: 1;
  entries: LedgerEntry[];
  /** Of the recipe and the inputs. */
  request?: string;
  /** Of all that decides the result. */
  fingerprint?: string;
  /** See `outputStamps`. */
  stamps?: string;
}

interface ManifestInput {
  source: string;
  location?: string;
  options: ReadSettings;
  sha256?: string;
  spectra: number;
  companions?: { path: string; sha256: string }[];
}

/** Linked files count, since two scans can have the same master file. The axis file that the recipe names does not. */
function contentOf(sha256: string, companions: ManifestInput["companions"] = [], { x }: ReadSettings): string {
  return contentId([sha256, ...companions.filter(({ path }) => path !== x).map((file) => file.sha256)].join());
}

export function entryOf({ name, location, options, reading }: ReadSource): LedgerEntry {
  const companions = Object.entries(reading.companions).map(([path, { sha256 }]) => ({ path, sha256 }));
  const content = contentOf(reading.sha256, companions, options);
  return { name, location, options, content, rows: spectraIn(reading.segments) };
}

export function rowsIn(entries: { rows: number }[]): number {
  return entries.reduce((sum, { rows }) => sum + rows, 0);
}

function ledgerPage({ run }: Workspace): string {
  return `${run.out}/${SCHEDULE_FOLDER}/files.json`;
}

export function saveLedger(workspace: Workspace, ledger: Ledger): Promise<void> {
  return workspace.putPage(ledgerPage(workspace), ledger);
}

/** Where there is none, it is begun from the manifest of whatever the output holds. */
export async function openLedger(workspace: Workspace): Promise<Ledger> {
  const stored = await workspace.findPage<Ledger>(ledgerPage(workspace));
  if (stored?.version === 1) return stored;
  const entries = (await manifestInputs(workspace)).flatMap(
    ({ source: name, location, options, sha256, companions, spectra: rows }) =>
      location && sha256 ? { name, location, options, content: contentOf(sha256, companions, options), rows } : [],
  );
  const ledger: Ledger = { version: 1, entries };
  await saveLedger(workspace, ledger);
  return ledger;
}

async function manifestInputs({ store, run }: Workspace): Promise<ManifestInput[]> {
  const bytes = await store.get(`${run.out}/${MANIFEST_FILE}`);
  try {
    return JSON.parse(new TextDecoder().decode(bytes)).inputs ?? [];
  } catch {
    return [];
  }
}

/** Differs once an output file is deleted or another run has written the result. Records edit the other two files. */
export async function outputStamps({ store, run }: Workspace): Promise<string> {
  const [results, manifest, ...edited] = await Promise.all(
    [RESULTS_FILE, MANIFEST_FILE, SUMMARY_FILE, REPORT_FILE].map((name) => store.stat(`${run.out}/${name}`)),
  );
  return JSON.stringify([withoutInode(results?.version), withoutInode(manifest?.version), ...edited.map(Boolean)]);
}
