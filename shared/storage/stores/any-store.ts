import { resolve } from "node:path";
import picomatch from "picomatch";
import { InputError } from "../../errors.js";
import { createFolderStore } from "./folder-store.js";
import { isWithin, refuseOutside } from "./roots.js";
import { isRemote, type Store, type Waiting } from "./store.js";

export interface StoreSettings extends Waiting {
  /** Where local files are written before they are renamed into place. */
  stagingFolder?: string;
  /** If given, nothing outside these folders and prefixes is touched. */
  roots?: readonly string[];
}

/** A store for local paths and s3:// URLs alike. The S3 library is loaded only if it is needed. */
export function createStore({ stagingFolder, roots, ...waiting }: StoreSettings = {}): Store {
  const folders = createFolderStore(stagingFolder);
  const storeOf = async (location: string): Promise<Omit<Store, "resolve">> => {
    if (roots) refuseOutside(roots, location);
    return isRemote(location) ? (await import("./s3-store.js")).createS3Store(waiting) : folders;
  };
  const locate = (baseDir: string, path: string): string => (isRemote(path) ? path : resolve(baseDir, path));
  return {
    resolve: locate,
    async find(baseDir, pattern) {
      const location = locate(baseDir, pattern);
      if (roots && /\.\./.test(picomatch.scan(pattern).glob)) {
        throw new InputError(
          `${pattern}: on a worker, ".." cannot follow a wildcard, as it could lead outside the roots.`,
        );
      }
      const found = await (await storeOf(location)).find(baseDir, pattern);
      // A folder may hold links that lead out.
      return roots ? found.filter((match) => isWithin(roots, match.location)) : found;
    },
    async *list(folder) {
      yield* (await storeOf(folder)).list(folder);
    },
    stat: async (location) => (await storeOf(location)).stat(location),
    open: async (location, ...rest) => (await storeOf(location)).open(location, ...rest),
    get: async (location) => (await storeOf(location)).get(location),
    async put(location, content, guard) {
      for (const piece of "pieces" in content ? content.pieces : [])
        if (roots && "location" in piece) refuseOutside(roots, piece.location);
      await (await storeOf(location)).put(location, content, guard);
    },
    abandonWrites: async (location) => (await storeOf(location)).abandonWrites(location),
    delete: async (location) => (await storeOf(location)).delete(location),
  };
}
