import { accessSync, constants, mkdirSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

/** A folder in the user's cache, if we can write to it and nobody else can: what it holds is run as our own code. */
export function privateCacheFolder(...names: string[]): string | undefined {
  try {
    const { FITMILL_CACHE_DIR, XDG_CACHE_HOME } = process.env;
    const root = FITMILL_CACHE_DIR || join(XDG_CACHE_HOME || join(homedir(), ".cache"), "fitmill");
    const folder = join(root, ...names);
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    accessSync(folder, constants.W_OK);
    const { uid, mode } = statSync(folder);
    return uid === (process.getuid?.() ?? uid) && (mode & 0o022) === 0 ? folder : undefined;
  } catch {
    return undefined;
  }
}
