import { AsyncLocalStorage } from "node:async_hooks";
import { createHash, randomUUID } from "node:crypto";
import { existsSync, linkSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { messageOf } from "../../shared/errors.js";
import { privateCacheFolder } from "../../shared/storage/cache-folder.js";
import { type Compiler, CompilerError, compile } from "./compiler.js";

/** Holds what to call before the compiler starts. A caller that cannot wait for a compiler throws there. */
export const beforeCompiling = new AsyncLocalStorage<() => void>();

function digest(content: string | Uint8Array): string {
  return createHash("sha256").update(content).digest("hex").slice(0, 32);
}

/** A library is named by its own hash, since loading a damaged one would crash the process. */
function intactLibrary(folder: string): string | undefined {
  const libraries = readdirSync(folder).filter((name) => name.endsWith(".so"));
  const intact = libraries.find((name) => name === `${digest(readFileSync(join(folder, name)))}.so`);
  return intact && join(folder, intact);
}

/** Processes that start together each build their own copy and link it into place, so none waits or sees a part. */
function buildInto(folder: string, compiler: Compiler, source: string): string {
  beforeCompiling.getStore()?.();
  const draft = join(folder, `${randomUUID()}.draft`);
  try {
    compile(compiler, source, draft);
    const library = join(folder, `${digest(readFileSync(draft))}.so`);
    place(draft, library);
    return library;
  } finally {
    rmSync(draft, { force: true });
  }
}

/** A sound library is never replaced: on a shared disk that would take it from under another host that has loaded it. */
function place(draft: string, library: string): void {
  try {
    linkSync(draft, library);
  } catch {
    // It is there already, or the file system has no links.
    if (!existsSync(library) || !readFileSync(library).equals(readFileSync(draft))) renameSync(draft, library);
  }
}

function temporaryFolder(): string {
  try {
    return mkdtempSync(join(tmpdir(), "fitmill-kernel-"));
  } catch (error) {
    throw new CompilerError(`neither FITMILL_CACHE_DIR nor TMPDIR can hold a kernel (${messageOf(error)})`);
  }
}

/** Hands `load` the path of the compiled source, from the user's cache or, if that cannot be used, a temporary folder. */
export function withLibrary<Loaded>(compiler: Compiler, source: string, load: (path: string) => Loaded): Loaded {
  const cached = privateCacheFolder("kernels", digest(`${compiler.identity}\n${source}`));
  try {
    if (cached) return load(intactLibrary(cached) ?? buildInto(cached, compiler, source));
  } catch {
    // The cache's disk may be full, or forbid running code. Any other fault shows again below.
  }
  const temporary = temporaryFolder();
  try {
    return load(buildInto(temporary, compiler, source));
  } finally {
    rmSync(temporary, { recursive: true, force: true });
  }
}
