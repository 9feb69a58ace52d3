import { basename, dirname, sep } from "node:path";
import { InputError } from "../../shared/errors.js";
import type { RunInput } from "../../shared/protocol/run.js";
import { type Source, sourceKey } from "../../shared/storage/run/catalogue.js";
import {
  MANIFEST_FILE,
  NIGHTS_FILE,
  REPORT_FILE,
  RESULTS_FILE,
  SCHEDULE_FOLDER,
  SUMMARY_FILE,
  WORK_FOLDER,
} from "../../shared/storage/run/workspace.js";
import type { FoundObject, ObjectStat, Store } from "../../shared/storage/stores/store.js";
import { describeFault } from "./source-file.js";

export const NO_MATCH = "no data file matches";

export type FoundSource = Source & { error?: string; stat?: ObjectStat };

/**
 * The run's files: entry by entry as given, each entry's matches in natural order, each file once. An entry that
 * matches nothing stands in the list with an error.
 */
export async function findSources(store: Store, inputs: RunInput[], checkpoint: () => void): Promise<FoundSource[]> {
  const sources = new Map<string, FoundSource>();
  for (const input of inputs) {
    const { path, baseDir, ...options } = input;
    const add = (name: string, location: string, error?: string, stat?: ObjectStat): void => {
      const source = { name, location, baseDir, options, order: sources.size, error, stat };
      const key = sourceKey(source);
      if (!sources.has(key)) sources.set(key, source);
    };
    const matches = await findMatches(store, input).catch((error) => describeInputFault(path, error));
    checkpoint();
    if (typeof matches === "string") add(path, store.resolve(baseDir, path), matches);
    else for (const { name, location, stat } of inNaturalOrder(matches)) add(name, location, undefined, stat);
    checkpoint();
  }

  const found = [...sources.values()];
  if (found.length === 0) throw new InputError("There is no data to fit: name a file, a folder or a glob.");
  tellApart(found);
  return found;
}

/** A store's own message may already begin with the input's name. */
function describeInputFault(path: string, error: unknown): string {
  const message = describeFault(path, error);
  return message.startsWith(`${path}: ${path}`) ? message.slice(path.length + 2) : message;
}

async function findMatches(store: Store, { path, baseDir, x }: RunInput): Promise<FoundObject[]> {
  const axisFile = typeof x === "string" ? store.resolve(baseDir, x) : undefined;
  const matches: FoundObject[] = [];
  for (const match of await store.find(baseDir, path)) {
    if (match.isNamed || (match.location !== axisFile && !(await isOutput(store, match)))) matches.push(match);
  }
  if (matches.length === 0) throw new Error(`${NO_MATCH} ${store.resolve(baseDir, path)}`);
  return matches;
}

/** Whether this or any other run wrote it. Judging by the neighbours also sees through links to an output folder. */
async function isOutput(store: Store, { location }: FoundObject): Promise<boolean> {
  if ([WORK_FOLDER, SCHEDULE_FOLDER].some((folder) => location.replaceAll(sep, "/").includes(`/${folder}/`)))
    return true;
  if (![RESULTS_FILE, REPORT_FILE, SUMMARY_FILE, MANIFEST_FILE, NIGHTS_FILE].includes(basename(location))) return false;
  for await (const _ of store.list(`${dirname(location)}/${WORK_FOLDER}`)) return true;
  return false;
}

export function refuseIfNoneFound(sources: FoundSource[]): void {
  if (sources.every(({ error }) => error)) throw new InputError(sources.map(({ error }) => error).join("\n"));
}

/** scan2 before scan10, whatever the case, and the same in every locale. */
export function inNaturalOrder<Named extends { name: string }>(matches: Named[]): Named[] {
  const withLength = (digits: string): string => `0${String.fromCharCode(digits.length)}${digits}`;
  const keyed = matches.map((match) => {
    const folded = match.name.toLowerCase().replaceAll("/", "\x01");
    return { match, key: `${folded.replace(/0*(\d+)/g, (_, digits) => withLength(digits))}\0${match.name}` };
  });
  return keyed.sort((first, second) => (first.key < second.key ? -1 : 1)).map(({ match }) => match);
}

/** One file read in two ways, say for two of its columns, would otherwise give rows with equal source and index. */
function tellApart(sources: Source[]): void {
  const uses = new Map<string, number>();
  for (const { name } of sources) uses.set(name, (uses.get(name) ?? 0) + 1);
  for (const source of sources) {
    if (uses.get(source.name) === 1) continue;
    const given = Object.entries(source.options).filter(
      ([option, value]) =>
        value !== undefined && option !== "spike_ceiling" && option !== "scattering" && option !== "member_of",
    );
    if (given.length > 0) source.name += ` (${given.map(([option, value]) => `${option}=${value}`).join(", ")})`;
  }
}
