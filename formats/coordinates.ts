import { ReadError } from "../shared/errors.js";
import type { ByteSource } from "../shared/storage/byte-source.js";
import { openDataset } from "./open.js";
import type { ReadOptions } from "./reader.js";
import { openScatteringText } from "./scattering/reader.js";
import { readCoordinateTable } from "./text/coordinate-table.js";
import { isText } from "./text/decoding.js";
import { sampleText } from "./text/sample.js";

/** The points at which to evaluate a model: a table of coordinates alone, or the axes of a file's first spectrum. */
export async function readCoordinates(
  source: ByteSource,
  options: ReadOptions = {},
): Promise<Record<string, Float64Array>> {
  if (options.x === undefined && isText(await source.read(0, Math.min(source.size, 1024)))) {
    const isInstrumentFile = await openScatteringText(source, await sampleText(source), options);
    const coordinates = isInstrumentFile ? undefined : await readCoordinateTable(source, options);
    if (coordinates) return coordinates;
  }
  const dataset = await openDataset(source, options);
  for await (const batch of dataset.batches()) return batch.axes;
  throw new ReadError(source.name, undefined, "the file holds no spectra.");
}
