import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type * as H5 from "h5wasm";

export type Hdf5Library = typeof H5;

const FILTERS = ["lz4", "bshuf", "blosc", "blosc2", "lzf", "zstd", "bz2"];

let loading: Promise<Hdf5Library> | undefined;
let restarts = 0;

/**
 * h5wasm's build for browsers, whose file system holds only what we put in it. The build for Node.js would follow a
 * file's links to any path on the machine, past a worker's roots and unseen by the hashes of the inputs.
 */
export function loadHdf5(): Promise<Hdf5Library> {
  loading ??= start();
  return loading;
}

/** After a trap the instance's memory is in any state, so the next file gets a new one. */
export function discardIfBroken(error: unknown): void {
  if (!(error instanceof RangeError) && (error as Error | undefined)?.name !== "RuntimeError") return;
  loading = undefined;
  restarts++;
}

async function start(): Promise<Hdf5Library> {
  const { base_url: plugins } = await import("h5wasm-plugins");
  const again = new URL(`../h5wasm/dist/esm/hdf5_hl.js?restart=${restarts}`, `${plugins}/`);
  const library: Hdf5Library = restarts === 0 ? await import("h5wasm") : await import(again.href);
  const module = await library.ready;
  module.activate_throwing_error_handler();
  const [folder] = module.get_plugin_search_paths();
  module.FS.mkdirTree(folder);
  for (const filter of FILTERS) {
    module.FS.writeFile(
      `${folder}/libH5Z${filter}.so`,
      readFileSync(fileURLToPath(`${plugins}/plugins/libH5Z${filter}.so`)),
    );
  }
  return library;
}
