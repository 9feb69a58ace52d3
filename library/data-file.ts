import { beside, describeFault } from "../activities/read/source-file.js";
import type { ReadOptions } from "../formats/reader.js";
import { InputError } from "../shared/errors.js";
import type { ByteSource } from "../shared/storage/byte-source.js";
import { createStore } from "../shared/storage/stores/any-store.js";

/** As in a recipe's `data`: columns by header or by number from 1; for an array, `x` names the file of its axis. */
export type ColumnChoice = Pick<ReadOptions, "x" | "y" | "sigma">;

export async function withDataFile<Result>(
  path: string,
  { x, y, sigma, scattering }: ColumnChoice & Pick<ReadOptions, "scattering">,
  use: (source: ByteSource, options: ReadOptions) => Promise<Result>,
): Promise<Result> {
  const opened: ByteSource[] = [];
  const open = async (location: string): Promise<ByteSource> => {
    const source = await openFile(location);
    opened.push(source);
    return source;
  };
  try {
    return await use(await open(path), {
      x,
      y,
      sigma,
      scattering,
      openCompanion: open,
      openBeside: (linked) => open(beside(path, linked)),
    });
  } finally {
    for (const source of opened) await source.close();
  }
}

async function openFile(path: string): Promise<ByteSource> {
  try {
    return await createStore().open(path);
  } catch (error) {
    throw new InputError(describeFault(path, error));
  }
}
