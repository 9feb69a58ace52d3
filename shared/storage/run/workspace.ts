import { contentId } from "../../numerics/digest.js";
import type { Needs } from "../../protocol/cluster.js";
import type { Device, RunInput } from "../../protocol/run.js";
import type { Recipe } from "../../recipe/recipe.js";
import type { Sharing } from "../../recipe/sharing.js";
import type { StudyPlan } from "../../recipe/study.js";
import type { Store } from "../stores/store.js";
import type { ThreadMemory } from "./thread-memory.js";

export const WORK_FOLDER = "fitmill-work";
/** It marks the work folder as ours. */
export const WORK_NOTE = {
  name: "about-fitmill-work.txt",
  text:
    "fitmill keeps its progress here. Delete this folder and the next run fits everything again.\n" +
    "Under a schedule it also holds the only copy of the spectra of files that have been moved away.\n",
} as const;
export const SCHEDULE_FOLDER = "fitmill-schedule";
export const RESULTS_FILE = "results.parquet";
export const SUMMARY_FILE = "summary.json";
export const MANIFEST_FILE = "manifest.json";
export const REPORT_FILE = "report.html";
export const NIGHTS_FILE = "nights.json";
export const OUTPUT_FILES = [RESULTS_FILE, SUMMARY_FILE, MANIFEST_FILE, REPORT_FILE, NIGHTS_FILE];
/** Of the pages in the work folder. A page of another version is ignored, so its work is done again. */
const PAGE_VERSION = 1;
const SETTLED_PAGES_KEPT = 32;

/** By location, from the least to the most recently used. */
class SettledPages extends Map<string, unknown> {}

/** All that a step is told. Everything else it finds in the store, so no message grows with the data. */
export interface RunRef {
  out: string;
  /** Sorts by starting time. */
  id: string;
  /** From 0. The steps go round again when something stored turns out damaged or an input changes under them. */
  round: number;
  /** From 0, while shared parameters are fitted. */
  pass?: number;
}

/** The activities that are fanned out, one call for each numbered task. */
export type TaskName = "readSources" | "fitPass" | "fitChunk" | "reviewTile" | "writeTile" | "mergeShares";

/** What a task did, in a form that adds up over any number of them. */
export interface TaskTotals {
  /** Files read, or result rows fitted. */
  done: number;
  /** Tasks that could not be done as planned, which takes another round to put right. */
  incomplete: number;
  /** Inside the fitter. */
  seconds: number;
  /** The fits that the host's solver finished. Workers of earlier versions do not say. */
  hostFits?: number;
  notices: string[];
}

export interface RunSpec {
  recipe: Recipe;
  inputs: RunInput[];
  device: Device;
  /** How many tasks can run at once, so that a small data set is still cut into enough of them. */
  parallelism: number;
  chunkSize?: number;
  /** The most rows of a tile, for tests of what happens on tiles' edges. */
  tileRows?: number;
  /** Its variants are fitted in place of `recipe`, and their rows follow one another. */
  study?: StudyPlan;
  /** If the submitter found and uploaded the inputs: how many pages their list has. */
  uploadedPages?: number;
  /** Makes the run one night of a schedule. Files that change within `settleSeconds` are left for the next. */
  nightly?: { settleSeconds: number };
  /** On a cluster. The first release stored none. */
  needs?: Needs;
  /** Whether the recipe has shared parameters. */
  hasShared?: boolean;
  /** Their values, which `getSpec` adds once the round has found them. */
  sharing?: Sharing;
}

export interface SharingPage {
  /** Of the recipe and the spectra that they were found for. */
  digest: string;
  sharing: Sharing;
}

export interface StepContext {
  store: Store;
  /** A local folder for files that do not outlive a step. */
  scratchFolder: string;
  /** Throws once the run is cancelled. */
  checkpoint: () => void;
  memory: ThreadMemory;
}

/** `catalogue` (what files were read into), `inputs` (uploads), `chunks` and `parts` outlive a run; `run` holds its request and lists, and `tiles` its partial results. */
export type Shelf = "catalogue" | "inputs" | "chunks" | "parts" | "tiles" | "run";

/** Where a run's things are in the store. */
export class Workspace {
  constructor(
    readonly store: Store,
    readonly run: RunRef,
    /** Called before each page, so that a long list does not hold up cancelling. */
    private readonly checkpoint: () => void = () => {},
    private readonly settledPages = new SettledPages(),
  ) {}

  /** For a step that is fanned out: the pages that all its tasks read are fetched once a thread. */
  static ofTask({ store, memory }: StepContext, run: RunRef): Workspace {
    return new Workspace(store, run, undefined, memory.of(SettledPages));
  }

  shelf(shelf: Shelf): string {
    return `${this.run.out}/${WORK_FOLDER}/${shelf}`;
  }

  chunk(id: string): string {
    return `${this.shelf("chunks")}/${id}.arrow`;
  }

  input(sha256: string): string {
    return `${this.shelf("inputs")}/${sha256}`;
  }

  part(key: string): string {
    return `${this.shelf("parts")}/${key}.arrow`;
  }

  /** A page of one of this round's lists. Names sort from the oldest run and round to the newest. */
  page(shelf: Shelf, list: string, index: number | string): string {
    return `${this.shelf(shelf)}/${this.run.id}-${this.run.round}-${list}-${index}.json`;
  }

  /** The locations on a shelf that are named as we name things. Whatever else was put there is not ours. */
  async contents(shelf: Shelf): Promise<Set<string>> {
    const isOurs = /^([0-9a-f]{64}|[0-9a-f]{32}\.arrow|\d{14}[0-9a-f]{8}-[\w-]+\.json)$/;
    const locations = new Set<string>();
    for await (const name of this.store.list(this.shelf(shelf))) {
      if (isOurs.test(name)) locations.add(`${this.shelf(shelf)}/${name}`);
    }
    return locations;
  }

  async putPage(location: string, content: unknown): Promise<void> {
    this.checkpoint();
    await this.store.put(location, encodePage(content));
  }

  /** Undefined if the page is missing, damaged or of another version. */
  async findPage<T>(location: string): Promise<T | undefined> {
    this.checkpoint();
    return decodePage(await this.store.get(location));
  }

  async getPage<T>(location: string): Promise<T> {
    const content = await this.findPage<T>(location);
    if (content === undefined) throw new Error(`${location} was removed or damaged during the run. Run it again.`);
    return content;
  }

  /** For a page that every task reads and that never changes once written. Callers share it, so must not change it. */
  async getSettledPage<T>(location: string): Promise<T> {
    const { settledPages } = this;
    const content = settledPages.get(location) ?? (await this.getPage<T>(location));
    settledPages.delete(location);
    settledPages.set(location, content);
    const [leastRecent] = settledPages.keys();
    if (settledPages.size > SETTLED_PAGES_KEPT) settledPages.delete(leastRecent);
    return content as T;
  }

  /** Returns the number of pages. */
  async putList(shelf: Shelf, list: string, items: readonly unknown[], itemsAPage: number): Promise<number> {
    const pages = Math.ceil(items.length / itemsAPage);
    for (let index = 0; index < pages; index++) {
      await this.putPage(this.page(shelf, list, index), items.slice(index * itemsAPage, (index + 1) * itemsAPage));
    }
    return pages;
  }

  async getList<T>(shelf: Shelf, list: string, pages: number): Promise<T[]> {
    const items: T[][] = [];
    for (let index = 0; index < pages; index++) items.push(await this.getPage<T[]>(this.page(shelf, list, index)));
    return items.flat();
  }

  putSpec(spec: RunSpec): Promise<void> {
    return this.putPage(this.spec, spec);
  }

  /** The spec without `sharing`, for steps that come before it is found: a shared folder may remember it as missing. */
  getRequest(): Promise<RunSpec> {
    return this.getSettledPage<RunSpec>(this.spec);
  }

  async getSpec(): Promise<RunSpec> {
    const spec = await this.getRequest();
    return spec.hasShared ? { ...spec, sharing: (await this.findPage<SharingPage>(this.sharing))?.sharing } : spec;
  }

  get sharing(): string {
    return this.page("run", "sharing", 0);
  }

  /** The keys of the parts that hold this run's rescues. */
  get rescues(): string {
    return this.page("run", "rescues", 0);
  }

  /** What the tasks of aggregation find the tiles by. */
  get tiling(): string {
    return this.page("run", "tiling", 0);
  }

  get spec(): string {
    return `${this.shelf("run")}/${this.run.id}-spec.json`;
  }
}

/** Its id sorts after the id `after`. */
export function newRun(out: string, after = ""): RunRef {
  const time = Math.max(Date.now(), Number(after.slice(0, 14)) + 1);
  const random = contentId(String(Math.random())).slice(0, 8);
  return { out, id: `${String(time).padStart(14, "0")}${random}`, round: 0 };
}

const INFINITE = "infinite with sign";

/** JSON that keeps a recipe's infinite bounds, which would otherwise both become null. */
export function toExactJson(content: unknown): string {
  return JSON.stringify(content, (_, value) =>
    value === Infinity || value === -Infinity ? { [INFINITE]: Math.sign(value) } : value,
  );
}

function fromExactJson<T>(json: string): T {
  // A reviver makes parsing several times slower, and few pages need one.
  if (!json.includes(INFINITE)) return JSON.parse(json);
  return JSON.parse(json, (_, value) => (value?.[INFINITE] ? value[INFINITE] * Infinity : value));
}

/** A page is two lines: its version and checksum, then its content. */
export function encodePage(content: unknown): Uint8Array {
  const body = toExactJson(content);
  return Buffer.from(`${pageHeader(body)}\n${body}`);
}

export function decodePage<T>(bytes: Uint8Array | undefined): T | undefined {
  const [header, body] = new TextDecoder().decode(bytes).split("\n");
  return body !== undefined && header === pageHeader(body) ? fromExactJson(body) : undefined;
}

function pageHeader(body: string): string {
  return JSON.stringify({ version: PAGE_VERSION, checksum: contentId(body) });
}
