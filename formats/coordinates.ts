import type { ByteSource } from "../shared/byte-source.js";
import { ReadError } from "../shared/errors.js";
import { openDataset } from "./open.js";
import type { ReadOptions } from "./reader.js";

/** The points at which to evaluate a model: the axes of a file's first spectrum. */
export async function readCoordinates(
  source: ByteSource,
  options: ReadOptions = {},
): Promise<Record<string, Float64Array>> {
  const dataset = await openDataset(source, options);
  for await (const batch of dataset.batches()) return batch.axes;
  throw new ReadError(source.name, undefined, "the file holds no spectra.");
}
