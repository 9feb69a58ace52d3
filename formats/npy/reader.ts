import { ReadError } from "../../shared/errors.js";
import type { Samples, SpectrumBatch } from "../../shared/spectra.js";
import type { ByteSource } from "../../shared/storage/byte-source.js";
import { checkPoints } from "../limits.js";
import type { Dataset, Reader, ReadOptions } from "../reader.js";
import { BATCH_VALUES, readExactly, refuseColumnOptions, seekableAccess } from "../seekable.js";
import { readAxis } from "./axis-file.js";
import { isNpy, type NpyHeader, readNpyHeader } from "./header.js";

/** Below this gap between wanted values, one long read is cheaper than two short ones. */
const SKIPPABLE_BYTES = 1 << 15;

export const npyReader: Reader = { recognises: isNpy, open: openNpy };

async function openNpy(source: ByteSource, options: ReadOptions): Promise<Dataset> {
  refuseColumnOptions(source.name, options, ["y", "sigma"]);
  const header = await readNpyHeader(source);
  const { shape } = header;
  if (shape.length < 1 || shape.length > 3) {
    const problem = `the array has ${shape.length} dimensions. Reshape it to (points), (spectra, points) or (ny, nx, points).`;
    throw new ReadError(source.name, "header", problem);
  }
  const [ny, nx, points] = [1, 1, ...shape].slice(-3);
  checkPoints(source.name, "header", points);
  const isMap = shape.length === 3;
  const isScattered = header.fortranOrder && nx * ny > 1;
  const axes = { x: await readAxis(source.name, points, options) };

  async function read(first: number, count: number): Promise<SpectrumBatch> {
    const y = isScattered
      ? await gatherFortranOrder(source, header, first, count)
      : await readElements(source, header, first * points, count * points);
    if (!isMap) return { count, points, axes, y, variables: {} };
    const indices = new Float64Array(count).map((_, row) => first + row);
    const variables = { map_x: indices.map((i) => i % nx), map_y: indices.map((i) => Math.floor(i / nx)) };
    return { count, points, axes, y, variables };
  }

  const dimensions = ["ny", isMap ? "nx" : "spectra", "points"].slice(-shape.length);
  return {
    format: "npy",
    xUnit: null,
    mapShape: isMap ? [nx, ny] : undefined,
    notes: [
      `The shape (${shape.join(", ")}) is read as (${dimensions.join(", ")}).`,
      options.x === undefined ? 'x is 0, 1, 2…; set "x" to a file that holds the axis.' : `x is from ${options.x}.`,
    ],
    // Each batch in Fortran order visits the whole file, so there are fewer and larger ones.
    ...seekableAccess({ spectra: nx * ny, points, read }, isScattered ? 8 * BATCH_VALUES : BATCH_VALUES),
  };
}

async function readElements(source: ByteSource, header: NpyHeader, first: number, count: number): Promise<Samples> {
  const { type, dataOffset } = header;
  return type.decode(await readExactly(source, dataOffset + first * type.bytes, count * type.bytes, "data"));
}

/** In Fortran order the file is one plane of all spectra for each point, and within a plane y varies fastest. */
async function gatherFortranOrder(
  source: ByteSource,
  header: NpyHeader,
  first: number,
  count: number,
): Promise<Samples> {
  const [ny, nx, points] = [1, ...header.shape].slice(-3);
  const plane = nx * ny;
  const places = new Float64Array(count).map((_, row) => ((first + row) % nx) * ny + Math.floor((first + row) / nx));
  const lowest = places.reduce((a, b) => Math.min(a, b));
  const span = places.reduce((a, b) => Math.max(a, b)) - lowest + 1;
  const isDense = (plane - span) * header.type.bytes < SKIPPABLE_BYTES;
  const planesPerRead = isDense ? Math.max(1, Math.floor(BATCH_VALUES / plane)) : 1;

  const y = new header.type.Samples(count * points);
  for (let point = 0; point < points; point += planesPerRead) {
    const planes = Math.min(planesPerRead, points - point);
    const values = await readElements(source, header, point * plane + lowest, (planes - 1) * plane + span);
    for (let row = 0; row < count; row++) {
      const place = places[row] - lowest;
      for (let i = 0; i < planes; i++) y[row * points + point + i] = values[place + i * plane];
    }
  }
  return y;
}
