import { type SourceRecord, sourceKey, wasRead } from "../../shared/storage/run/catalogue.js";
import { entryOf, type LedgerEntry } from "./ledger.js";
import { CANNOT_KEEP, type NightChanges, type NightSurvey } from "./night-draft.js";

/** Compares tonight's sources with the ledger. `records` is without the former places of files that have moved. */
export function compareFiles(
  before: LedgerEntry[],
  all: SourceRecord[],
  { reasons, drops }: NightSurvey,
): NightChanges & { records: SourceRecord[]; entries: LedgerEntry[] } {
  const present = new Set(all.filter(({ isGone }) => !isGone).map(({ location }) => location));
  const contentBefore = new Map(before.map(({ location, content }) => [location, content]));
  const isNew = ({ location, content }: LedgerEntry): boolean => contentBefore.get(location) !== content;
  const tonight = all.filter(wasRead).map(entryOf);

  // A place that only a failed night saw the file at, on its way to where it is now.
  const lastSeen = new Map<string, string>();
  for (const { content, location } of tonight.filter(isNew))
    if (!present.has(lastSeen.get(content) ?? "")) lastSeen.set(content, location);
  const isPassed = ({ location, content }: LedgerEntry): boolean =>
    !present.has(location) && !contentBefore.has(location) && lastSeen.get(content) !== location;
  const left = new Set(tonight.filter(isPassed).map(({ location }) => location));

  const moves = findMoves(
    before.filter(({ location }) => !present.has(location) && !drops.includes(location)),
    tonight.filter((entry) => isNew(entry) && !left.has(entry.location)),
  );
  for (const { from } of moves) left.add(from.location);
  const arrived = new Set(moves.map(({ to }) => to.location));
  const entries = tonight.filter(({ location }) => !left.has(location));

  const keys = new Set(entries.map(sourceKey));
  const readTonight = new Set(entries.map(({ location }) => location).filter((location) => present.has(location)));
  const errors = new Map<string, string>();
  for (const record of all)
    if (!wasRead(record)) errors.set(sourceKey(record), record.error).set(record.location, record.error);
  const dropped = before.flatMap((entry) => {
    const { name, location, rows } = entry;
    const key = sourceKey(entry);
    // A file that is now read in another way has lost nothing.
    if (keys.has(key) || left.has(location) || (readTonight.has(location) && !errors.has(key))) return [];
    const known = errors.get(key) ?? errors.get(location) ?? reasons[key] ?? reasons[location];
    return {
      source: name,
      rows,
      reason: known ?? (drops.includes(location) ? CANNOT_KEEP.asked : CANNOT_KEEP.unstored),
    };
  });
  return {
    records: all.filter(({ location }) => !left.has(location)),
    entries,
    fresh: entries
      .filter((entry) => isNew(entry) && !arrived.has(entry.location))
      .map(({ name, rows }) => ({ name, rows })),
    moved: moves.map(({ from, to }) => ({ from: from.name, to: to.name })),
    dropped,
  };
}

/** Each file that has come takes the place of at most one that has gone, so true copies stay two files. */
function findMoves(gone: LedgerEntry[], come: LedgerEntry[]): { from: LedgerEntry; to: LedgerEntry }[] {
  const oneForEachFile = (entries: LedgerEntry[]): Iterable<LedgerEntry> =>
    new Map(entries.map((entry) => [entry.location, entry])).values();
  const byContent = new Map<string, LedgerEntry[]>();
  for (const entry of oneForEachFile(gone)) {
    const alike = byContent.get(entry.content) ?? [];
    byContent.set(entry.content, alike);
    alike.push(entry);
  }
  return [...oneForEachFile(come)].flatMap((to) => {
    // Of several, the last to be listed or the namesake: their rows are the same.
    const alike = byContent.get(to.content) ?? [];
    const stem = to.name.slice(to.name.lastIndexOf("/") + 1);
    const namesake = alike.findIndex(({ name }) => name.endsWith(`/${stem}`));
    const [from] = alike.splice(namesake, 1);
    return from ? { from, to } : [];
  });
}
