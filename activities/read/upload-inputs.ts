import { ReadError } from "../../shared/errors.js";
import { inBoundedWindow } from "../../shared/protocol/bounded-window.js";
import type { Progress } from "../../shared/protocol/run.js";
import {
  type FileIdentity,
  loadCatalogue,
  SOURCES_A_PAGE,
  type Source,
  sourceKey,
} from "../../shared/storage/run/catalogue.js";
import { type RunRef, type RunSpec, Workspace } from "../../shared/storage/run/workspace.js";
import { isSameStamp } from "../../shared/storage/stores/stamps.js";
import { isRemote, type Store } from "../../shared/storage/stores/store.js";
import { findSources, refuseIfNoneFound } from "./find-sources.js";
import { describeFault, openInput } from "./source-file.js";

const UPLOADS_AT_ONCE = 8;
const PIECE_BYTES = 16 << 20;

interface Observer {
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

/**
 * Copies the local inputs into the work folder, each content once, for workers that cannot see them. Returns the spec
 * under which those workers find the very sources that a local run would.
 */
export async function uploadInputs(
  store: Store,
  run: RunRef,
  spec: RunSpec,
  { signal, onProgress }: Observer,
): Promise<RunSpec> {
  if (spec.inputs.every(({ path, x }) => isRemote(path) && (typeof x !== "string" || isRemote(x)))) return spec;
  const checkpoint = (): void => signal?.throwIfAborted();
  const workspace = new Workspace(store, run, checkpoint);
  const sources = await findSources(store, spec.inputs, checkpoint);
  refuseIfNoneFound(sources);
  const catalogue = await loadCatalogue(workspace);
  const stored = await workspace.contents("inputs");
  const uploads = new Map<string, Promise<FileIdentity & { size: number }>>();

  /** `known` spares hashing a file that still bears the same stamp. */
  const upload = async (
    location: string,
    name: string,
    known?: FileIdentity,
  ): Promise<FileIdentity & { size: number }> => {
    const stat = await store.stat(location);
    if (stat && known && isSameStamp(stat.version, known.version) && stored.has(workspace.input(known.sha256)))
      return { ...known, size: stat.size };
    const { bytes, identify } = await openInput({ store, checkpoint }, location, name);
    async function* pieces({ version }: FileIdentity): AsyncIterable<Uint8Array> {
      for (let offset = 0; offset < bytes.size; offset += PIECE_BYTES) {
        checkpoint();
        yield await bytes.read(offset, PIECE_BYTES);
      }
      // Thrown before the object appears, so that none ever has other content than its name says.
      if ((await store.stat(location))?.version !== version)
        throw new ReadError(name, undefined, "it changed while it was uploaded");
    }
    try {
      const identity = await identify();
      if (!stored.has(workspace.input(identity.sha256)))
        await store.put(workspace.input(identity.sha256), pieces(identity));
      stored.add(workspace.input(identity.sha256));
      return { ...identity, size: bytes.size };
    } finally {
      await bytes.close();
    }
  };
  const once = (location: string, name: string, known?: FileIdentity): ReturnType<typeof upload> => {
    if (!uploads.has(location)) uploads.set(location, upload(location, name, known));
    return uploads.get(location) as ReturnType<typeof upload>;
  };

  const relocate = async (source: Source): Promise<void> => {
    const { location, name, baseDir, options } = source;
    // `x` is a column's name unless such a file exists.
    const axis = typeof options.x === "string" ? store.resolve(baseDir, options.x) : undefined;
    if (axis && !isRemote(axis) && (await store.stat(axis))) {
      source.axisCopy = workspace.input((await once(axis, String(options.x))).sha256);
    }
    if (isRemote(location)) return;
    const content = await once(location, name, catalogue.get(sourceKey(source))?.upload);
    source.upload = { ...content, location: workspace.input(content.sha256) };
  };

  let done = 0;
  await inBoundedWindow(sources.length, UPLOADS_AT_ONCE, async (index) => {
    const source = sources[index];
    onProgress?.({ stage: "upload", done, total: sources.length, reused: 0 });
    try {
      if (!source.error) await relocate(source);
    } catch (error) {
      checkpoint();
      // Only a fault in the file is the file's; one in writing the copy ends the run.
      if (!(error instanceof ReadError) && (error as NodeJS.ErrnoException).path !== source.location) throw error;
      source.error = describeFault(source.name, error);
    }
    done++;
  });
  return { ...spec, uploadedPages: await workspace.putList("run", "uploaded", sources, SOURCES_A_PAGE) };
}
