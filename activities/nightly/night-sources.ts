// A schedule's result is cumulative: its sources are the files that are there, and those that have been moved away.
import { basename } from "node:path";
import { READER_VERSION } from "../../formats/open.js";
import { InputError } from "../../shared/errors.js";
import type { RunInput } from "../../shared/protocol/run.js";
import { type Reading, type ReadSource, type Source, sourceKey } from "../../shared/storage/run/catalogue.js";
import type { RunSpec, Workspace } from "../../shared/storage/run/workspace.js";
import { fitIdentities, partKey } from "../fit/part-key.js";
import { type FoundSource, inNaturalOrder, NO_MATCH } from "../read/find-sources.js";
import { CANNOT_KEEP, type NightSurvey } from "./night-draft.js";
import { loadDrops } from "./schedule-folder.js";

export interface NightSources {
  sources: FoundSource[];
  survey: NightSurvey;
  /** The reading of a file that has gone, which may turn out to be this new one's. */
  readingBeforeMove(source: Source, size: number): Reading | undefined;
}

export async function nightSources(
  workspace: Workspace,
  spec: RunSpec,
  found: FoundSource[],
  catalogue: Map<string, ReadSource>,
): Promise<NightSources> {
  const present = found.filter(({ error }) => !error);
  const missingInputs = found.flatMap(({ name, error }) => (error ? { source: name, message: error } : []));
  const locations = new Set(present.map(({ location }) => location));
  const names = new Set(present.map(({ name }) => name));
  const drops = await loadDrops(workspace);
  const obstacleTo = await obstacles(workspace, spec);
  const kept: ReadSource[] = [];
  const reasons: NightSurvey["reasons"] = {};
  for (const [key, record] of catalogue) {
    if (locations.has(record.location) || drops.has(record.location)) continue;
    const obstacle = obstacleTo(record);
    if (obstacle) reasons[key] = obstacle;
    else kept.push(record);
  }
  const refusals = missingInputs.filter(({ message }) => !message.includes(NO_MATCH));
  if (present.length + kept.length === 0 && refusals.length > 0)
    throw new InputError(refusals.map(({ message }) => message).join("\n"));

  // Names are relative to the recipe's folder, so after that has changed two files can have one name.
  const gone = kept.map(({ reading: _, ...source }) => ({
    ...source,
    name: names.has(source.name) ? source.location : source.name,
    isGone: true,
  }));
  const notices = [...drops]
    .filter((location) => locations.has(location))
    .map((location) => `${location} is among the inputs, so its rows were not dropped.`);
  const older = kept.filter(({ reading }) => reading.readerVersion !== String(READER_VERSION));
  if (older.length > 0)
    notices.push(
      `Moved away, and kept as an earlier release of fitmill read them (${older.length}, such as ${older[0].name}). ` +
        "Later corrections, such as to the coordinates of LabSpec text maps, need them back for one night.",
    );
  return {
    sources: inNaturalOrder([...present, ...gone]).map((source, order) => ({ ...source, order })),
    survey: { missingInputs, reasons, drops: [...drops], notices },
    readingBeforeMove: likelyReadings(kept),
  };
}

/** For a file that has gone: why it can give no rows by this recipe, if it cannot. */
async function obstacles(workspace: Workspace, spec: RunSpec): Promise<(record: ReadSource) => string | undefined> {
  const [chunks, parts] = await Promise.all([workspace.contents("chunks"), workspace.contents("parts")]);
  const [fit] = fitIdentities(spec);
  const isFitted = (chunk: string): boolean => parts.has(workspace.part(partKey(fit, chunk)));
  const stemOf = ({ baseDir, path }: RunInput): string => workspace.store.resolve(baseDir, path.split(/[*?[{]/)[0]);
  const stems = new Map(spec.inputs.map((input) => [input, stemOf(input)]));
  return (record) => {
    const { location, reading } = record;
    const own = spec.inputs.filter((input) => location.startsWith(stems.get(input) as string));
    const keys = (own.length > 0 ? own : spec.inputs).map(({ path, baseDir, ...options }) =>
      sourceKey({ location, options }),
    );
    if (!keys.includes(sourceKey(record))) return CANNOT_KEEP.options;
    if (reading.segments.every(({ chunk }) => isFitted(chunk) || chunks.has(workspace.chunk(chunk)))) return undefined;
    return reading.inPlace ? CANNOT_KEEP.large : CANNOT_KEEP.unstored;
  };
}

/** This only spares a moved file its fits. Reading checks the hash, and a file that is missed is known by it later. */
function likelyReadings(gone: ReadSource[]): NightSources["readingBeforeMove"] {
  const likenesses = ({ location, options }: Source, size: number): string[] =>
    [`${size} ${basename(location)}`, `${size}`].map((look) => sourceKey({ location: look, options }));
  const readings = new Map<string, Reading>();
  for (const record of gone) {
    // Both depend on where the file is.
    if (record.options.name_pattern || Object.keys(record.reading.companions).length > 0) continue;
    for (const likeness of likenesses(record, record.reading.size)) readings.set(likeness, record.reading);
  }
  return (source, size) => {
    const [byName, bySize] = likenesses(source, size);
    return readings.get(byName) ?? readings.get(bySize);
  };
}
