import { posix } from "node:path";
import type { Dataset, Group } from "h5wasm";
import { ReadError } from "../../shared/errors.js";
import type { Samples } from "../../shared/spectra.js";
import { type Hdf5Tree, type Item, isGroup } from "./tree.js";

const NUMBER_CLASSES = [0, 1];
/** Far beyond any real compression. A shape that claims more is damaged, or all but unwritten. */
const GREATEST_RATIO = 5000;
const ALWAYS_PLAUSIBLE_VALUES = 1 << 24;
/** A chunk is unpacked whole, in the 2 GiB that the library has. */
const LARGEST_CHUNK = 1 << 30;

export type NumberArray = Item<Dataset>;

export const product = (lengths: number[]): number => lengths.reduce((all, length) => all * length, 1);

export function isNumberArray(item: Item | undefined): item is NumberArray {
  if (!item || isGroup(item)) return false;
  const { type, shape } = (item.entity as Dataset).metadata;
  return NUMBER_CLASSES.includes(type) && shape !== null && shape.length > 0;
}

export function shapeOf({ entity }: NumberArray): number[] {
  return entity.shape ?? [];
}

export function nameOf({ path }: Item): string {
  return posix.basename(path);
}

/** An attribute's values as text. Files hold them as strings or numbers, alone or in arrays. */
export function attribute({ entity }: Item, ...names: string[]): string[] {
  const { attrs } = entity;
  const found = names
    .map((name) => attrs[name])
    .find((each) => each && each.shape !== null && each.metadata.total_size < 1e4);
  return found ? [found.json_value].flat(2).map((value) => String(value).trim()) : [];
}

/** A link that leads nowhere is passed over, unless it is asked for by name. */
export async function membersOf(tree: Hdf5Tree, group: Item<Group>): Promise<Item[]> {
  const members: Item[] = [];
  for (const name of group.entity.keys()) {
    const member = await tree.child(group, name).catch((error) => {
      if (!(error instanceof ReadError)) throw error;
    });
    if (member) members.push({ ...member, path: posix.join(group.path, name) });
  }
  return members;
}

/** Refuses an array that cannot be read, or whose stated sizes would exhaust the memory. */
export function checkArray(file: string, array: NumberArray): void {
  const { virtual_sources: sources, shape, chunks, size } = array.entity.metadata;
  if (sources?.some(({ file_name }) => file_name !== ".")) {
    const problem = `it is a virtual data set, which fitmill does not read. Fit its sources, such as ${sources[0].file_name}.`;
    throw new ReadError(file, array.path, problem);
  }
  if (product(shape ?? []) > Math.max(ALWAYS_PLAUSIBLE_VALUES, GREATEST_RATIO * array.fileSize)) {
    throw new ReadError(file, array.path, `its shape, (${shape?.join(", ")}), is far more than the file can hold.`);
  }
  if (size * product(chunks ?? []) > LARGEST_CHUNK) {
    const problem = `a chunk may hold at most ${LARGEST_CHUNK >> 30} GiB. Make its chunks smaller, as h5repack -l can.`;
    throw new ReadError(file, array.path, problem);
  }
}

/** The values in `ranges`, or all of them, in C order. */
export function readNumbers(file: string, array: NumberArray, ranges: [number, number][] = []): Samples {
  checkArray(file, array);
  const values = array.entity.slice(ranges) as ArrayLike<number | bigint>;
  if (values instanceof Float32Array || values instanceof Float64Array) return values;
  if (values instanceof BigInt64Array || values instanceof BigUint64Array)
    return Float64Array.from(values as ArrayLike<bigint>, Number);
  return new (array.entity.metadata.size <= 2 ? Float32Array : Float64Array)(values as ArrayLike<number>);
}
