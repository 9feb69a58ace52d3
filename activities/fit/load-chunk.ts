import { openDataset } from "../../formats/open.js";
import { contentId } from "../../shared/numerics/digest.js";
import type { SpectrumBatch } from "../../shared/spectra.js";
import type { ByteSource } from "../../shared/storage/byte-source.js";
import type { Workspace } from "../../shared/storage/run/workspace.js";
import { RecycledBuffers } from "../../shared/storage/stores/recycled-buffers.js";
import { decodeChunk } from "../../shared/storage/tables/spectrum-chunk.js";
import type { FitTask } from "../read/list-chunks.js";
import { companionOf, describeFault, isUnchanged, locationOf } from "../read/source-file.js";

/** With neither field, the chunk's bytes are not those that were listed, and reading the source again would help. */
export interface LoadedChunk {
  batches?: SpectrumBatch[];
  fault?: string;
}

/** A chunk's spectra, from its stored copy or from the range of the file that it stands for. */
export async function loadChunk(
  workspace: Workspace,
  { chunk, range }: Pick<FitTask, "chunk" | "range">,
  buffers: RecycledBuffers = new RecycledBuffers(),
): Promise<LoadedChunk> {
  if (range) return readRange(workspace, range, buffers);
  const bytes = await workspace.store.get(workspace.chunk(chunk));
  return bytes && contentId(bytes) === chunk ? { batches: await decodeChunk(bytes) } : {};
}

async function readRange(
  { store, run }: Workspace,
  { source, stamps, first, count }: NonNullable<FitTask["range"]>,
  buffers: RecycledBuffers,
): Promise<LoadedChunk> {
  const openFiles: ByteSource[] = [];
  const open = async (location: string, name: string): Promise<ByteSource> => {
    const file = await store.open(location, name, buffers.allocate);
    openFiles.push(file);
    return file;
  };
  let batch: SpectrumBatch | undefined;
  let fault = `${source.name}: it can no longer be read in ranges`;
  try {
    const openCompanion = (path: string) => open(companionOf(store, source, path), path);
    const dataset = await openDataset(await open(locationOf(source), source.name), {
      ...source.options,
      openCompanion,
    });
    batch = await dataset.seekable?.read(first, count);
  } catch (error) {
    fault = describeFault(source.name, error);
  } finally {
    for (const file of openFiles) await file.close();
  }

  // Only a stamp taken after reading proves that these are the bytes that were hashed.
  if (await isUnchanged(store, source, stamps)) return batch ? { batches: [batch] } : { fault };
  return run.round > 0 ? { fault: `${source.name}: it kept changing while it was fitted` } : {};
}
