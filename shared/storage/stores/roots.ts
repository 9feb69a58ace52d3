import { lstatSync, realpathSync } from "node:fs";
import { basename, dirname, join, resolve, sep } from "node:path";
import { InputError } from "../../errors.js";
import { isRemote } from "./store.js";

/** Where a path leads once links are followed, even if its last steps do not exist yet. Undefined for a broken link. */
function followLinks(path: string): string | undefined {
  try {
    return realpathSync.native(path);
  } catch {
    try {
      if (lstatSync(path).isSymbolicLink()) return undefined;
    } catch {
      // Nothing is there, so its folder decides.
    }
    const folder = followLinks(dirname(path));
    return folder && join(folder, basename(path));
  }
}

/** Whether a location lies under one of `roots`, by whole steps of its path. */
export function isWithin(roots: readonly string[], location: string): boolean {
  const isBelow = (root: string | undefined, path: string | undefined, separator: string): boolean =>
    root !== undefined &&
    path !== undefined &&
    `${path}${separator}`.startsWith(root.endsWith(separator) ? root : root + separator);
  // Some servers resolve dots in keys, so a key that has them could be anywhere.
  if (isRemote(location))
    return !/[/\\]\.\.?([/\\]|$)/.test(location) && roots.some((root) => isBelow(root, location, "/"));
  const target = followLinks(location.split(sep).includes("..") ? location : resolve(location));
  return roots.some((root) => !isRemote(root) && isBelow(followLinks(root), target, sep));
}

export function refuseOutside(roots: readonly string[], location: string): void {
  if (!isWithin(roots, location))
    throw new InputError(`${location} is outside this worker's roots (${roots.join(", ")}).`);
}
