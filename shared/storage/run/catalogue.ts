import type { ReadSettings } from "../../protocol/run.js";
import type { Workspace } from "./workspace.js";

export const SOURCES_A_PAGE = 2000;

/** A file to fit, and how to read it. */
export interface Source {
  /** What the `source` column says. */
  name: string;
  location: string;
  baseDir: string;
  options: ReadSettings;
  /** Its place among the run's inputs. */
  order: number;
  /** For workers that cannot see `location`: its copy, with the stamp that the original had. */
  upload?: FileIdentity & { location: string; size: number };
  /** Likewise, the copy of the axis file that `options.x` names. */
  axisCopy?: string;
  simulated?: Simulated;
  /** Under a schedule: it has been moved away, and its rows come from what is stored. */
  isGone?: boolean;
  /** Makes it no file but a group of them, one of each data set. */
  members?: Member[];
}

export interface Member extends Source {
  /** The only spectrum that is wanted of it. */
  index?: number;
  /** If it is its data set's only file: how many groups of files it is in. */
  partners?: number;
}

/** A source that is no file: a study's spectra for one set of true values and one noise level. */
export interface Simulated {
  /** By `component.parameter`. */
  truth: Record<string, number>;
  noise: number;
  /** Of all that decides the spectra. */
  sha256: string;
  size: number;
}

export interface FileIdentity {
  /** The store's stamp: while it is the same, so is the content. */
  version: string;
  sha256: string;
}

/** `count` consecutive spectra of a source, which are the rows of a chunk from `row` on. */
export interface Segment {
  chunk: string;
  row: number;
  count: number;
}

/** What reading a source gave. */
export interface Reading extends FileIdentity {
  size: number;
  /** Files that the reader opened besides, such as an array's axis, by the path that the options give or else by location. */
  companions: Record<string, FileIdentity>;
  /** Of a group, each member's own. */
  members?: Pick<Reading, "version" | "sha256" | "companions">[];
  readerVersion: string;
  /** The run that first read this content. */
  readIn: string;
  format: string;
  xUnit: string | null;
  mapShape?: [number, number];
  notes: string[];
  warnings: string[];
  variables: string[];
  /** Its chunks are not stored: each is a range of the file itself. */
  inPlace: boolean;
  /** The relative cost of the fits that its chunks were sized for; 1 if left out. */
  fitCost?: number;
  segments: Segment[];
}

export type ReadSource = Source & { reading: Reading };
export type SourceRecord = ReadSource | (Source & { error: string });

export function wasRead(record: SourceRecord): record is ReadSource {
  return "reading" in record;
}

export function spectraIn(segments: Segment[]): number {
  return segments.reduce((spectra, segment) => spectra + segment.count, 0);
}

/** Equal for the same file read in the same way. */
export function sourceKey({ location, options }: Pick<Source, "location" | "options">): string {
  return JSON.stringify([
    location,
    ...Object.entries(options)
      .filter(([, value]) => value !== undefined)
      .sort(),
  ]);
}

/** The latest reading of each source by any run, finished or not. */
export async function loadCatalogue(workspace: Workspace): Promise<Map<string, ReadSource>> {
  const readings = new Map<string, ReadSource>();
  for (const page of [...(await workspace.contents("catalogue"))].sort()) {
    for (const record of (await workspace.findPage<SourceRecord[]>(page)) ?? []) {
      if (wasRead(record)) readings.set(sourceKey(record), record);
    }
  }
  return readings;
}

/** Records a fault that showed only while fitting, so that the run's next round leaves the source out. */
export function markUnreadable(workspace: Workspace, source: Source, error: string): Promise<void> {
  return workspace.putPage(workspace.page("run", "fault", source.order), [sourceKey(source), error]);
}

/** The messages that `markUnreadable` recorded in this run, by source key. */
export async function loadFaults(workspace: Workspace): Promise<Map<string, string>> {
  const isFault = new RegExp(`/${workspace.run.id}-\\d+-fault-\\d+\\.json$`);
  const pages = [...(await workspace.contents("run"))].filter((page) => isFault.test(page));
  return new Map(await Promise.all(pages.map((page) => workspace.getPage<[string, string]>(page))));
}
