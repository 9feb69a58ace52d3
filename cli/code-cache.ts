import { createHash } from "node:crypto";
import { readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { Script } from "node:vm";
import { privateCacheFolder } from "../shared/storage/cache-folder.js";

const SEAL_BYTES = 20;

/** Compiles a script whose first line is its hash. V8's bytecode for it is kept in the user's cache. */
export function compileWithCache(filename: string): Script {
  const source = readFileSync(filename, "latin1");
  const folder = privateCacheFolder("command");
  if (!folder) return new Script(source, { filename });
  // One entry for each installation and Node.js, which an upgrade overwrites.
  const entry = join(folder, hashOf(filename, process.version, process.arch).toString("hex"));
  // V8 checks only the length of the source, and damaged bytecode would crash it.
  const sealOf = (bytecode: Buffer): Buffer => hashOf(source.slice(0, source.indexOf("\n")), bytecode);
  try {
    const kept = readFileSync(entry);
    const cachedData = kept.subarray(SEAL_BYTES);
    if (sealOf(cachedData).equals(kept.subarray(0, SEAL_BYTES))) {
      const script = new Script(source, { filename, cachedData });
      if (!script.cachedDataRejected) return script;
    }
  } catch {
    // There is no entry yet.
  }
  const script = compileEveryFunction(source, filename);
  const bytecode = script.createCachedData();
  keep(entry, Buffer.concat([sealOf(bytecode), bytecode]));
  return script;
}

function hashOf(...pieces: (string | Buffer)[]): Buffer {
  return pieces.reduce((hash, piece) => hash.update(piece), createHash("sha1")).digest();
}

/** V8 would leave each function until its first call, and the cache would then serve only this command. */
function compileEveryFunction(source: string, filename: string): Script {
  const { setFlagsFromString }: typeof import("node:v8") = createRequire(import.meta.url)("node:v8");
  setFlagsFromString("--no-lazy");
  try {
    return new Script(source, { filename });
  } finally {
    setFlagsFromString("--lazy");
  }
}

function keep(entry: string, content: Buffer): void {
  const draft = `${entry}.${process.pid}`;
  try {
    writeFileSync(draft, content, { mode: 0o600 });
    renameSync(draft, entry);
  } catch {
    // A full disk only makes the next start slower.
    rmSync(draft, { force: true });
  }
}
