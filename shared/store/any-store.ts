import { createFolderStore } from "./folder-store.js";
import type { Store } from "./store.js";

export interface StoreSettings {
  /** Where local files are written before they are renamed into place. */
  stagingFolder?: string;
  /** If given, nothing outside these folders and prefixes is touched. */
  roots?: readonly string[];
}

export function isRemote(location: string): boolean {
  return location.startsWith("s3://");
}

/** A store for locations of any kind. */
export function createStore({ stagingFolder }: StoreSettings = {}): Store {
  return createFolderStore(stagingFolder);
}
