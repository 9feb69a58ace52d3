import { ReadError } from "../../shared/errors.js";
import type { ByteSource } from "../../shared/storage/byte-source.js";
import { checkPoints } from "../limits.js";
import type { ReadOptions } from "../reader.js";
import { readExactly } from "../seekable.js";
import { readColumns } from "../text/column-values.js";
import { findTable } from "../text/table.js";
import { isNpy, readNpyHeader } from "./header.js";

/** The x of an array's points: 0, 1, 2… or what is in the file that the `x` option names. */
export async function readAxis(file: string, points: number, { x, openCompanion }: ReadOptions): Promise<Float64Array> {
  if (x === undefined) return new Float64Array(points).map((_, index) => index);
  if (typeof x === "number" || !openCompanion) {
    throw new ReadError(file, undefined, `for an array, "x" must name a file that holds its axis, and ${x} does not.`);
  }
  const companion = await openCompanion(x);
  try {
    const axis = isNpy(await companion.read(0, 8)) ? await readArray(companion) : await readTextColumn(companion);
    if (axis.length !== points) {
      const problem = `its spectra have ${points} points (the last dimension), but ${x} holds ${axis.length} values.`;
      throw new ReadError(file, undefined, problem);
    }
    const gap = axis.findIndex((value) => !Number.isFinite(value));
    if (gap >= 0) throw new ReadError(companion.name, `value ${gap + 1}`, `an axis cannot hold ${axis[gap]}.`);
    return axis;
  } finally {
    await companion.close();
  }
}

async function readArray(source: ByteSource): Promise<Float64Array> {
  const { type, shape, dataOffset } = await readNpyHeader(source);
  if (shape.filter((length) => length > 1).length > 1) {
    throw new ReadError(source.name, "header", `an axis has one dimension, not the shape (${shape.join(", ")}).`);
  }
  checkPoints(source.name, "header", Math.max(...shape));
  return Float64Array.from(type.decode(await readExactly(source, dataOffset, source.size - dataOffset, "data")));
}

async function readTextColumn(source: ByteSource): Promise<Float64Array> {
  const table = await findTable(source);
  const columns = await readColumns(table);
  if (columns.length === 1) return columns[0];
  if (columns[0].length === 1) return Float64Array.from(columns, (column) => column[0]);
  throw new ReadError(source.name, `line ${table.firstLine}`, `an axis file has one column, not ${columns.length}.`);
}
