// Galactic (Thermo) SPC: a header, perhaps a shared x, then each spectrum behind a subheader of its own.

import { ReadError } from "../shared/errors.js";
import type { SpectrumBatch } from "../shared/spectra.js";
import type { ByteSource } from "../shared/storage/byte-source.js";
import { checkPoints } from "./limits.js";
import type { Dataset, Reader, ReadOptions } from "./reader.js";
import { BATCH_VALUES, readExactly, refuseColumnOptions } from "./seekable.js";

const VERSIONS = { current: 0x4b, bigEndian: 0x4c, old: 0x4d };
const FLAGS = { shortValues: 0x01, several: 0x04, randomZ: 0x08, orderedZ: 0x10, ownX: 0x40, listedX: 0x80 };
const FLOAT_EXPONENT = -128;
const SUBHEADER_BYTES = 32;
const TIME_TYPES = [4, 5, 23, 24, 25, 30];
const TEMPERATURE_TYPES = [18, 19, 20];
const X_UNITS: Record<number, string> = {
  1: "Wavenumber (cm-1)",
  2: "Micrometers (um)",
  3: "Nanometers (nm)",
  4: "Seconds",
  5: "Minutes",
  6: "Hertz (Hz)",
  9: "Mass (M/z)",
  10: "Parts per million (PPM)",
  13: "Raman Shift (cm-1)",
  14: "eV",
  17: "Degrees",
};

interface Header {
  isOld: boolean;
  flags: number;
  exponent: number;
  points: number;
  first: number;
  last: number;
  spectra: number;
  xType: number;
  /** The names of what is scanned from one spectrum to the next, and from one plane of them to the next. */
  scanned: string[];
  zStep: number;
  planes: number;
  planeStep: number;
  start: number;
}

export const spcReader: Reader = {
  recognises: (head) =>
    Object.values(VERSIONS).includes(head[1]) && head.length >= 256 && head.subarray(2, 32).includes(0),
  open: openSpc,
};

const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

async function readHeader(source: ByteSource): Promise<Header> {
  const view = viewOf(await readExactly(source, 0, 256, "header"));
  const [flags, version] = [view.getUint8(0), view.getUint8(1)];
  if (version === VERSIONS.bigEndian) throw new ReadError(source.name, "header", "big-endian SPC files are not read.");
  if (version === VERSIONS.old) {
    const [points, first, last] = [4, 8, 12].map((at) => view.getFloat32(at, true));
    const start = 256 - SUBHEADER_BYTES;
    const spectra = flags & FLAGS.several ? Math.floor((source.size - start) / (SUBHEADER_BYTES + 4 * points)) : 1;
    const common = {
      exponent: view.getInt16(2, true),
      xType: view.getUint8(16),
      scanned: ["position"],
      zStep: 0,
      planes: 0,
      planeStep: 0,
    };
    return {
      isOld: true,
      flags: (flags & (FLAGS.several | FLAGS.shortValues)) | FLAGS.randomZ,
      points,
      first,
      last,
      spectra,
      start,
      ...common,
    };
  }
  const rest = viewOf(await readExactly(source, 256, 256, "header"));
  const planes = rest.getUint32(316 - 256, true);
  const zType = view.getUint8(30);
  const series = TIME_TYPES.includes(zType) ? "time" : TEMPERATURE_TYPES.includes(zType) ? "temperature" : "position";
  return {
    isOld: false,
    flags,
    exponent: view.getInt8(3),
    points: view.getUint32(4, true),
    first: view.getFloat64(8, true),
    last: view.getFloat64(16, true),
    spectra: flags & FLAGS.several ? view.getUint32(24, true) : 1,
    xType: view.getUint8(28),
    scanned: planes > 1 ? ["map_x", "map_y"] : [series],
    zStep: rest.getFloat32(312 - 256, true),
    planes,
    planeStep: rest.getFloat32(320 - 256, true),
    start: 512,
  };
}

/** Floats, or fractions of 2 to the exponent. The old format has the halves of each integer the other way round. */
function decode(view: DataView, exponent: number, { flags, isOld }: Header, into: Float64Array): void {
  const isShort = exponent !== FLOAT_EXPONENT && flags & FLAGS.shortValues;
  const unit = 2 ** (exponent - (isShort ? 16 : 32));
  for (let i = 0; i < into.length; i++) {
    if (exponent === FLOAT_EXPONENT) into[i] = view.getFloat32(4 * i, true);
    else if (isShort) into[i] = unit * view.getInt16(2 * i, true);
    else
      into[i] =
        unit *
        (isOld ? view.getInt16(4 * i, true) * 65_536 + view.getUint16(4 * i + 2, true) : view.getInt32(4 * i, true));
  }
}

async function openSpc(source: ByteSource, options: ReadOptions): Promise<Dataset> {
  refuseColumnOptions(source.name, options, ["x", "y", "sigma"]);
  const header = await readHeader(source);
  const { flags, spectra, planes, first, last } = header;
  const hasOwnX = (flags & FLAGS.ownX) !== 0;
  const least = spectra * (SUBHEADER_BYTES + (hasOwnX ? 0 : 2 * header.points));
  if (!(spectra >= 1 && least <= source.size && (hasOwnX || (Number.isInteger(header.points) && header.points >= 1)))) {
    throw new ReadError(
      source.name,
      "header",
      `${spectra} spectra of ${header.points} points do not fit in the file. Was it copied in full?`,
    );
  }
  if (!hasOwnX) checkPoints(source.name, "header", header.points);
  if (planes > 1 && spectra % planes !== 0)
    throw new ReadError(source.name, "header", `${spectra} spectra do not make ${planes} equal planes.`);
  const perPlane = planes > 1 ? spectra / planes : spectra;

  async function* batches(): AsyncIterable<SpectrumBatch> {
    let offset = header.start;
    const take = async (length: number, place: string): Promise<DataView> => {
      offset += length;
      return viewOf(await readExactly(source, offset - length, length, place));
    };
    const takeAxis = async (points: number, place: string): Promise<Float64Array> => {
      checkPoints(source.name, place, points);
      const view = await take(4 * points, place);
      return new Float64Array(points).map((_, i) => view.getFloat32(4 * i, true));
    };
    const evenAxis = (points: number): Float64Array =>
      new Float64Array(points).map((_, i) => first + ((last - first) * i) / Math.max(1, points - 1));
    const sharedX = hasOwnX
      ? undefined
      : flags & FLAGS.listedX
        ? await takeAxis(header.points, "x values")
        : evenAxis(header.points);
    const perBatch = sharedX ? Math.ceil(BATCH_VALUES / sharedX.length) : 1;
    let origin: { z: number; step: number; plane: number } | undefined;
    let batch: SpectrumBatch | undefined;
    for (let index = 0; index < spectra; index++) {
      const place = `spectrum ${index + 1}`;
      const subheader = await take(SUBHEADER_BYTES, place);
      const x = sharedX ?? (await takeAxis(subheader.getUint32(16, true), place));
      if (x.length === 0) throw new ReadError(source.name, place, "it has no points.");
      const isOwnExponent = flags & FLAGS.several && header.exponent !== FLOAT_EXPONENT;
      const exponent = isOwnExponent ? subheader.getInt8(1) : header.exponent;
      const values = await take(x.length * (exponent !== FLOAT_EXPONENT && flags & FLAGS.shortValues ? 2 : 4), place);

      const count = Math.min(perBatch, spectra - index);
      const variables = (): SpectrumBatch["variables"] =>
        Object.fromEntries(spectra > 1 ? header.scanned.map((name) => [name, new Float64Array(count)]) : []);
      batch ??= { count, points: x.length, axes: { x }, y: new Float64Array(count * x.length), variables: variables() };
      const row = index % perBatch;
      decode(values, exponent, header, batch.y.subarray(row * x.length, (row + 1) * x.length) as Float64Array);
      const [z, nextZ, plane] = [4, 8, 24].map((at) => subheader.getFloat32(at, true));
      origin ??= { z, step: header.zStep || nextZ - z || 1, plane };
      const position = [
        flags & (FLAGS.randomZ | FLAGS.orderedZ) ? z : origin.z + (index % perPlane) * origin.step,
        header.planeStep ? origin.plane + Math.floor(index / perPlane) * header.planeStep : plane,
      ];
      for (const [i, column] of Object.values(batch.variables).entries()) column[row] = position[i];
      if (row + 1 < batch.count) continue;
      yield batch;
      batch = undefined;
    }
  }

  const mapShape: Dataset["mapShape"] = planes > 1 ? [perPlane, planes] : undefined;
  return { format: "galactic-spc", xUnit: X_UNITS[header.xType] ?? null, mapShape, notes: [], batches };
}
