import { openDataset, READER_VERSION } from "../../formats/open.js";
import type { Dataset, ReadOptions } from "../../formats/reader.js";
import { ReadError } from "../../shared/errors.js";
import { contentId, sha256 } from "../../shared/numerics/digest.js";
import type { ByteSource } from "../../shared/storage/byte-source.js";
import type { Member } from "../../shared/storage/run/catalogue.js";
import {
  type Reading,
  type Segment,
  type Simulated,
  type Source,
  type SourceRecord,
  wasRead,
} from "../../shared/storage/run/catalogue.js";
import { type RunRef, type StepContext, type TaskTotals, Workspace } from "../../shared/storage/run/workspace.js";
import { type ChunkLimits, ChunkPacker } from "./chunk-packer.js";
import { groupDataset } from "./group-dataset.js";
import { InputOpener } from "./input-opener.js";
import type { ReadTask } from "./plan.js";
import { beside, companionOf, describeFault, isReadConditionally, isUnchanged, type OpenInput } from "./source-file.js";

/** Above this, copying a file into chunks costs more than it saves, if the file can be read in ranges. */
const IN_PLACE_BYTES = 32 << 20;
const ATTEMPTS = 2;

type Description = Pick<
  Reading,
  "format" | "xUnit" | "mapShape" | "notes" | "warnings" | "readerVersion" | "readIn" | "fitCost"
>;

/** The store failed us, which is no fault of the file being read. */
class StoreFailure extends Error {}

/** Reads one task's files into chunks, and adds a page on them to the catalogue. */
export async function readSources(context: StepContext, run: RunRef, index: number): Promise<TaskTotals> {
  const workspace = Workspace.ofTask(context, run);
  const { limits, sources } = await workspace.getPage<ReadTask>(workspace.page("run", "read", index));
  const opener = new InputOpener(context, sources);
  const reader = new SourceReader(context, run, opener, new ChunkPacker(workspace, limits), limits);
  const records: SourceRecord[] = [];
  for (const [turn, { source, earlier }] of sources.entries()) {
    opener.reach(turn);
    records.push(await reader.record(source, earlier));
  }
  await reader.packer.flush();
  await workspace.putPage(workspace.page("catalogue", "read", index), records);
  return { done: sources.length, incomplete: 0, seconds: 0, notices: warningsOf(records) };
}

/** The first file's warnings stand for all, since a folder's files are mostly alike. The manifest has every file's. */
function warningsOf(records: SourceRecord[]): string[] {
  const warned = records.filter(wasRead).find(({ reading }) => reading.warnings.length > 0);
  return warned?.reading.warnings.map((warning) => `${warned.name}: ${warning}`) ?? [];
}

class SourceReader {
  #openFiles: ByteSource[] = [];

  constructor(
    private readonly context: StepContext,
    private readonly run: RunRef,
    private readonly opener: InputOpener,
    readonly packer: ChunkPacker,
    private readonly limits: ChunkLimits,
  ) {}

  /** A file gives all its rows or none. */
  async record(source: Source, earlier: Reading | undefined): Promise<SourceRecord> {
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      this.context.checkpoint();
      const segments: Segment[] = [];
      try {
        const reading = await this.#read(source, earlier, segments);
        const { store } = this.context;
        if (isReadConditionally(store, source, reading) || (await isUnchanged(store, source, reading)))
          return { ...source, reading };
        this.packer.discard(segments);
      } catch (error) {
        this.context.checkpoint();
        if (error instanceof StoreFailure) throw error.cause;
        this.packer.discard(segments);
        if ((error as NodeJS.ErrnoException).code === "ESTALE") continue;
        return { ...source, error: describeFault(source.name, error) };
      } finally {
        for (const file of this.#openFiles.splice(0)) await file.close();
      }
    }
    return { ...source, error: `${source.name}: it kept changing while it was read` };
  }

  async #read(source: Source, earlier: Reading | undefined, segments: Segment[]): Promise<Reading> {
    if (source.simulated) return this.#simulate(source.simulated, segments);
    if (source.members) return this.#readGroup(source.name, source.members, earlier, segments);
    const { bytes, identify } = await this.#keepOpen(this.opener.source(source));
    const { companions, openCompanion, openBeside } = this.#companionsOf(source);
    if (earlier?.size === bytes.size && earlier.sha256 === (await identify()).sha256) {
      for (const path of Object.keys(earlier.companions)) await openCompanion(path);
      if (hashesOf(companions) === hashesOf(earlier.companions))
        return { ...earlier, ...(await identify()), companions };
    }

    const dataset = await openDataset(bytes, { ...source.options, openCompanion, openBeside });
    const seekable = bytes.size > IN_PLACE_BYTES ? dataset.seekable : undefined;
    const readerVersion = String(READER_VERSION);
    let variables: string[] | undefined;
    if (!seekable) variables = await this.#copy(dataset, segments);
    else if (seekable.spectra > 0) {
      const first = (await seekable.read(0, 1)).variables;
      variables = Object.keys(first);
      // Some variables come from the file's name, which its hash does not cover.
      const content = JSON.stringify([
        (await identify()).sha256,
        hashesOf(companions),
        source.options,
        readerVersion,
        first,
      ]);
      cutIntoRanges(content, seekable, this.limits, segments);
    }
    if (!variables) throw new ReadError(source.name, undefined, "it holds no spectra");
    return {
      ...(await identify()),
      size: bytes.size,
      companions,
      ...this.#describe(dataset),
      variables,
      inPlace: !!seekable,
      segments,
    };
  }

  async #readGroup(name: string, group: Member[], earlier: Reading | undefined, segments: Segment[]): Promise<Reading> {
    const files: Dataset[] = [];
    const members: NonNullable<Reading["members"]> = [];
    let size = 0;
    for (const member of group) {
      const { bytes, identify } = await this.#keepOpen(this.opener.source(member));
      const { companions, ...openers } = this.#companionsOf(member);
      files.push(await openDataset(bytes, { ...member.options, ...openers }));
      members.push({ ...(await identify()), companions });
      size += bytes.size;
    }
    const content = (): string =>
      sha256(Buffer.from(members.map((member) => member.sha256 + hashesOf(member.companions)).join()));
    if (earlier?.sha256 === content()) return { ...earlier, members };
    const dataset = groupDataset(name, group, files);
    const variables = (await this.#copy(dataset, segments)) ?? [];
    const identity = { version: "", sha256: content(), size, companions: {}, members };
    return { ...identity, ...this.#describe(dataset), variables, inPlace: false, segments };
  }

  /** How a reader opens other files, which are then recorded in `companions`. */
  #companionsOf(
    source: Source,
  ): Pick<Reading, "companions"> & Required<Pick<ReadOptions, "openCompanion" | "openBeside">> {
    const companions: Reading["companions"] = {};
    const openCompanion = async (path: string): Promise<ByteSource> => {
      const companion = await this.#keepOpen(
        this.opener.companion(companionOf(this.context.store, source, path), path),
      );
      companions[path] = await companion.identify();
      return companion.bytes;
    };
    const openBeside = async (path: string): Promise<ByteSource> => {
      if (source.upload) throw new Error("linked files are not uploaded; put the data on S3, or use --shared-fs");
      return openCompanion(beside(source.location, path));
    };
    return { companions, openCompanion, openBeside };
  }

  async #simulate(simulated: Simulated, segments: Segment[]): Promise<Reading> {
    const dataset = await (await import("./simulation.js")).simulate(
      Workspace.ofTask(this.context, this.run),
      simulated,
    );
    const variables = (await this.#copy(dataset, segments)) ?? [];
    const { sha256, size } = simulated;
    return {
      version: sha256,
      sha256,
      size,
      companions: {},
      ...this.#describe(dataset),
      variables,
      inPlace: false,
      segments,
    };
  }

  #describe({ format, xUnit, mapShape, notes, warnings = [] }: Dataset): Description {
    const { fitCost } = this.limits;
    return {
      format,
      xUnit,
      mapShape,
      notes,
      warnings,
      readerVersion: String(READER_VERSION),
      readIn: this.run.id,
      fitCost,
    };
  }

  /** Returns the names of the spectra's variables, or undefined if there were no spectra. */
  async #copy(dataset: Dataset, segments: Segment[]): Promise<string[] | undefined> {
    let variables: Set<string> | undefined;
    for await (const batch of dataset.batches()) {
      this.context.checkpoint();
      if (batch.count === 0) continue;
      variables ??= new Set();
      for (const name of Object.keys(batch.variables)) variables.add(name);
      await this.packer.add(batch, segments).catch((cause) => {
        throw new StoreFailure("A chunk could not be stored.", { cause });
      });
    }
    return variables && [...variables];
  }

  async #keepOpen(opening: Promise<OpenInput>): Promise<OpenInput> {
    const file = await opening;
    this.#openFiles.push(file.bytes);
    return file;
  }
}

function hashesOf(companions: Reading["companions"]): string {
  return JSON.stringify(Object.entries(companions).map(([path, { sha256 }]) => [path, sha256]));
}

function cutIntoRanges(
  content: string,
  { spectra, points }: { spectra: number; points: number },
  limits: ChunkLimits,
  segments: Segment[],
): void {
  const spectraAChunk = Math.max(1, Math.min(limits.spectra, Math.floor(limits.values / points)));
  for (let first = 0; first < spectra; first += spectraAChunk) {
    const count = Math.min(spectraAChunk, spectra - first);
    segments.push({ chunk: contentId(`${content} ${first} ${count}`), row: 0, count });
  }
}
