// Renishaw WiRE files: a chain of blocks, each headed by a 4-letter name, an id and its size, all little-endian.

import { ReadError } from "../shared/errors.js";
import type { SpectrumBatch } from "../shared/spectra.js";
import type { ByteSource } from "../shared/storage/byte-source.js";
import { checkPoints } from "./limits.js";
import type { Dataset, Reader, ReadOptions } from "./reader.js";
import { readExactly, refuseColumnOptions, seekableAccess } from "./seekable.js";

const FILE_HEADER_BYTES = 512;
const BLOCK_HEADER_BYTES = 16;
const ORIGIN_HEADER_BYTES = 24;
const TICKS_PER_SECOND = 1e7;

const X_UNITS: Record<number, string> = { 1: "1/cm", 2: "1/cm", 3: "nm", 4: "eV", 5: "µm" };
const ORIGIN_NAMES: Record<number, string> = { 3: "map_x", 4: "map_y", 5: "map_z", 9: "temperature", 11: "time" };

/** A block's content, without its header. */
interface Block {
  name: string;
  offset: number;
  size: number;
}

interface Counts {
  points: number;
  /** The spectra that the measurement was set up for, and for which every list has room. */
  planned: number;
  measured: number;
  originLists: number;
}

export const wdfReader: Reader = {
  recognises: (head) => blockName(head) === "WDF1",
  open: openWdf,
};

async function openWdf(source: ByteSource, options: ReadOptions): Promise<Dataset> {
  refuseColumnOptions(source.name, options, ["x", "y", "sigma"]);
  const counts = await readCounts(source);
  const { points, planned, measured } = counts;
  const blocks = await findBlocks(source, counts.originLists > 0 ? ["DATA", "XLST", "ORGN"] : ["DATA", "XLST"]);

  const data = blocks.DATA;
  if (data.size !== planned * points * 4 && data.size !== measured * points * 4) {
    const problem = `its ${data.size} bytes are not the ${planned} spectra of ${points} points that the header states.`;
    throw new ReadError(source.name, "DATA block", problem);
  }
  checkPoints(source.name, "header", points);
  const xList = await readFromBlock(source, blocks.XLST, 0, 8 + points * 4);
  const axes = { x: Float64Array.from(new Float32Array(xList.buffer, xList.byteOffset + 8, points)) };
  const origins = await findOrigins(source, blocks.ORGN, counts);

  async function read(first: number, count: number): Promise<SpectrumBatch> {
    const bytes = await readExactly(source, data.offset + first * points * 4, count * points * 4, "DATA block");
    const variables: SpectrumBatch["variables"] = {};
    for (const [name, offset] of origins) variables[name] = await readOrigin(source, name, offset, first, count);
    return { count, points, axes, y: new Float32Array(bytes.buffer, bytes.byteOffset, count * points), variables };
  }

  const notes: string[] = [];
  const warnings =
    measured < planned ? [`The measurement was interrupted after ${measured} of ${planned} spectra.`] : [];
  if (origins.has("time")) notes.push("time is in seconds from the first spectrum.");
  return {
    format: "renishaw-wdf",
    xUnit: X_UNITS[xList.getUint32(4, true)] ?? null,
    mapShape: blocks.WMAP && origins.has("map_y") ? await readMapShape(source, blocks.WMAP, measured) : undefined,
    notes,
    warnings,
    ...seekableAccess({ spectra: measured, points, read }),
  };
}

async function readCounts(source: ByteSource): Promise<Counts> {
  const header = viewOf(await readExactly(source, 0, FILE_HEADER_BYTES, "header"));
  const points = header.getUint32(60, true);
  const planned = Number(header.getBigUint64(64, true));
  const measured = Number(header.getBigUint64(72, true));
  const xValues = header.getUint32(88, true);
  const fault = (problem: string) => new ReadError(source.name, "header", problem);
  if (points === 0 || measured === 0) throw fault("the file holds no spectra.");
  if (measured > planned) throw fault(`it states ${measured} spectra, but room for only ${planned}.`);
  if (xValues !== points) {
    throw fault(`it states ${points} points a spectrum but ${xValues} x values. Detector images are not read.`);
  }
  return { points, planned, measured, originLists: header.getUint32(92, true) };
}

/** The first block of each name. Damage beyond the `needed` blocks touches only settings and pictures. */
async function findBlocks(source: ByteSource, needed: string[]): Promise<Record<string, Block>> {
  const blocks: Record<string, Block> = {};
  let damage = "";
  for (let offset = 0; offset + BLOCK_HEADER_BYTES <= source.size && !damage; ) {
    const header = await readExactly(source, offset, BLOCK_HEADER_BYTES, `byte ${offset}`);
    const name = blockName(header);
    const size = Number(viewOf(header).getBigUint64(8, true));
    if (size < BLOCK_HEADER_BYTES || offset + size > source.size) {
      damage = ` The block at byte ${offset} states a size of ${size}, and the file has ${source.size} bytes.`;
    } else {
      blocks[name] ??= { name, offset: offset + BLOCK_HEADER_BYTES, size: size - BLOCK_HEADER_BYTES };
      offset += size;
    }
  }
  const lost = needed.find((name) => !blocks[name]);
  if (lost) throw new ReadError(source.name, `${lost} block`, `missing; the file is cut short or damaged.${damage}`);
  return blocks;
}

/** Where each list of one value per spectrum starts in the file, by the variable that it becomes. */
async function findOrigins(source: ByteSource, block: Block | undefined, counts: Counts): Promise<Map<string, number>> {
  const origins = new Map<string, number>();
  if (!block) return origins;
  const lists = (await readFromBlock(source, block, 0, 4)).getUint32(0, true);
  const listBytes = [counts.planned, counts.measured]
    .map((spectra) => ORIGIN_HEADER_BYTES + spectra * 8)
    .find((bytes) => 4 + lists * bytes === block.size);
  if (listBytes === undefined) {
    const problem = `its ${block.size} bytes are not ${lists} lists of ${counts.planned} positions.`;
    throw new ReadError(source.name, "ORGN block", problem);
  }
  for (let start = 4; start < block.size; start += listBytes) {
    // The top bit only marks the lists that were scanned.
    const name = ORIGIN_NAMES[(await readFromBlock(source, block, start, 4)).getUint32(0, true) & 0x7fffffff];
    if (name && !origins.has(name)) origins.set(name, block.offset + start + ORIGIN_HEADER_BYTES);
  }
  // Every spectrum has a time stamp, but only in a series is time what was scanned.
  if (counts.planned === 1 || origins.has("map_x")) origins.delete("time");
  return origins;
}

async function readOrigin(
  source: ByteSource,
  name: string,
  offset: number,
  first: number,
  count: number,
): Promise<Float64Array> {
  const bytes = await readExactly(source, offset + first * 8, count * 8, "ORGN block");
  if (name !== "time") return new Float64Array(bytes.buffer, bytes.byteOffset, count);
  const start = viewOf(await readExactly(source, offset, 8, "ORGN block")).getBigInt64(0, true);
  const ticks = new BigInt64Array(bytes.buffer, bytes.byteOffset, count);
  return Float64Array.from(ticks, (tick) => Number(tick - start) / TICKS_PER_SECOND);
}

async function readMapShape(source: ByteSource, block: Block, spectra: number): Promise<[number, number] | undefined> {
  const steps = await readFromBlock(source, block, 32, 8);
  const [nx, ny] = [steps.getUint32(0, true), steps.getUint32(4, true)];
  // A line of points in any direction is stored as n by 1, which does not make it a grid.
  return nx > 1 && ny > 1 && nx * ny === spectra ? [nx, ny] : undefined;
}

async function readFromBlock(source: ByteSource, block: Block, start: number, length: number): Promise<DataView> {
  const place = `${block.name} block`;
  if (start + length > block.size) {
    throw new ReadError(source.name, place, `it has ${block.size} bytes, where ${start + length} are needed.`);
  }
  return viewOf(await readExactly(source, block.offset + start, length, place));
}

function blockName(header: Uint8Array): string {
  return String.fromCharCode(...header.subarray(0, 4));
}

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
