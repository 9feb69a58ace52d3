// Holds a night's sources against the ledger, before anything is fitted or overwritten.
import { contentId } from "../../shared/numerics/digest.js";
import { type SourceRecord, wasRead } from "../../shared/storage/run/catalogue.js";
import { type RunSpec, toExactJson, type Workspace } from "../../shared/storage/run/workspace.js";
import { fitIdentities, partKey } from "../fit/part-key.js";
import { packageVersion } from "../package-version.js";
import { setRowsAside } from "./dropped-rows.js";
import { compareFiles } from "./file-changes.js";
import { openLedger, outputStamps } from "./ledger.js";
import { type NightSurvey, putDraft } from "./night-draft.js";

/**
 * The sources that tonight's result is to hold, or undefined if the result is already what they would give. Either
 * way the night's draft is stored.
 */
export async function reconcile(
  workspace: Workspace,
  spec: RunSpec,
  all: SourceRecord[],
  survey: NightSurvey,
): Promise<SourceRecord[] | undefined> {
  const before = await openLedger(workspace);
  const { records, entries, ...changes } = compareFiles(before.entries, all, survey);
  const unreadable = records.flatMap((record) =>
    wasRead(record) ? [] : { source: record.name, message: record.error },
  );
  const request = contentId(toExactJson([spec.recipe, spec.inputs]));
  const fingerprint = fingerprintOf(request, spec, records);
  const unfitted = await unfittedParts(workspace, spec, records);
  const isAsStored =
    fingerprint === before.fingerprint && unfitted.length === 0 && before.stamps === (await outputStamps(workspace));
  if (isAsStored || records.length === 0) {
    await putDraft(workspace, { ...survey, unreadable, isIdle: true, result: undefined });
    return undefined;
  }
  const notices = new Set(survey.notices);
  if (before.request && before.request !== request)
    notices.add("The recipe has changed, so the earlier files were fitted again where that was needed.");
  const droppedRowsFile = await setRowsAside(workspace, new Set(changes.dropped.map(({ source }) => source)));
  const ledger = { version: 1, entries, request, fingerprint } as const;
  await putDraft(workspace, {
    ...survey,
    notices: [...notices],
    unreadable,
    result: { ...changes, ledger, droppedRowsFile, unfitted },
  });
  return records;
}

/** A new release may judge or describe the same fits in another way. */
function fingerprintOf(request: string, spec: RunSpec, records: SourceRecord[]): string {
  const sources = records.map((record) => [
    record.name,
    record.location,
    wasRead(record) ? [record.reading.sha256, record.reading.segments] : record.error,
  ]);
  return contentId(JSON.stringify([packageVersion(), request, fitIdentities(spec), sources]));
}

async function unfittedParts(
  workspace: Workspace,
  spec: RunSpec,
  records: SourceRecord[],
): Promise<[string, number][]> {
  const rows = new Map<string, number>();
  for (const { chunk, count } of records.filter(wasRead).flatMap(({ reading }) => reading.segments))
    rows.set(chunk, (rows.get(chunk) ?? 0) + count);
  const [fit] = fitIdentities(spec);
  const parts = await workspace.contents("parts");
  return [...rows]
    .map(([chunk, count]): [string, number] => [workspace.part(partKey(fit, chunk)), count])
    .filter(([part]) => !parts.has(part));
}
