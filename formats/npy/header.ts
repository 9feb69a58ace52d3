import { ReadError } from "../../shared/errors.js";
import type { ByteSource } from "../../shared/storage/byte-source.js";
import { readExactly } from "../seekable.js";
import { type ElementType, elementType } from "./element-types.js";

const MAGIC = Buffer.from("\x93NUMPY", "latin1");
const MAX_HEADER_BYTES = 1 << 20;

export interface NpyHeader {
  type: ElementType;
  shape: number[];
  fortranOrder: boolean;
  dataOffset: number;
}

export function isNpy(head: Uint8Array): boolean {
  return MAGIC.equals(head.subarray(0, MAGIC.length));
}

/** The header of a .npy file whose size agrees with it. */
export async function readNpyHeader(source: ByteSource): Promise<NpyHeader> {
  const fault = (problem: string) => new ReadError(source.name, "header", problem);
  const lead = Buffer.from(await readExactly(source, 0, 12, "header"));
  const version = lead[6];
  if (version < 1 || version > 3) throw fault(`.npy version ${version} is not known; versions 1 to 3 are read.`);
  const [start, length] = version === 1 ? [10, lead.readUInt16LE(8)] : [12, lead.readUInt32LE(8)];
  if (length > MAX_HEADER_BYTES) throw fault(`its stated length of ${length} bytes is not credible.`);
  const text = Buffer.from(await readExactly(source, start, length, "header")).toString("utf8");

  if (/["']descr["']\s*:\s*\[/.test(text)) throw fault("the array has named fields. Save a plain array of numbers.");
  const description = /["']descr["']\s*:\s*["']([^"']*)["']/.exec(text)?.[1];
  const order = /["']fortran_order["']\s*:\s*(True|False)/.exec(text)?.[1];
  // Python 2 wrote an L after long integers.
  const lengths = /["']shape["']\s*:\s*\(((?:\s*\d+L?\s*,)*(?:\s*\d+L?)?)\s*\)/.exec(text)?.[1];
  if (description === undefined || order === undefined || lengths === undefined) {
    throw fault("it does not state the array's type, order and shape. The file is damaged.");
  }
  const type = elementType(description);
  if (!type) throw fault(`the type "${description}" is not read. Save integers or floats of up to 64 bits.`);

  const shape = (lengths.match(/\d+/g) ?? []).map(Number);
  const dataOffset = start + length;
  const stated = shape.reduce((product, count) => product * count, type.bytes);
  const held = source.size - dataOffset;
  if (shape.includes(0)) throw fault(`the array of shape (${shape.join(", ")}) is empty.`);
  if (stated !== held) {
    const cause = held < stated ? "Was it copied in full?" : "Were several arrays saved to it?";
    const problem = `shape (${shape.join(", ")}) of ${description} takes ${stated} bytes, but the file has ${held}.`;
    throw new ReadError(source.name, "data", `${problem} ${cause}`);
  }
  return { type, shape, fortranOrder: order === "True", dataOffset };
}
