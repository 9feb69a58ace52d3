import { createHash, randomUUID } from "node:crypto";
import {
  accessSync,
  constants,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
} from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import { messageOf } from "../../shared/errors.js";
import { type Compiler, CompilerError, compile } from "./compiler.js";

function digest(content: string | Uint8Array): string {
  return createHash("sha256").update(content).digest("hex").slice(0, 32);
}

/** The entry's folder, if we can write to it and nobody else can: what it holds is run as our own code. */
function privateFolder(key: string): string | undefined {
  try {
    const { FITMILL_CACHE_DIR, XDG_CACHE_HOME } = process.env;
    const root = FITMILL_CACHE_DIR || join(XDG_CACHE_HOME || join(homedir(), ".cache"), "fitmill");
    const folder = join(root, "kernels", key);
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    accessSync(folder, constants.W_OK);
    const { uid, mode } = statSync(folder);
    return uid === (process.getuid?.() ?? uid) && (mode & 0o022) === 0 ? folder : undefined;
  } catch {
    return undefined;
  }
}

/** A library is named by its own hash, since loading a damaged one would crash the process. */
function intactLibrary(folder: string): string | undefined {
  const libraries = readdirSync(folder).filter((name) => name.endsWith(".so"));
  const intact = libraries.find((name) => name === `${digest(readFileSync(join(folder, name)))}.so`);
  return intact && join(folder, intact);
}

/** Processes that start together each build their own copy and rename it into place, so none waits or sees a part. */
function buildInto(folder: string, compiler: Compiler, source: string): string {
  const draft = join(folder, `${randomUUID()}.draft`);
  try {
    compile(compiler, source, draft);
    const library = join(folder, `${digest(readFileSync(draft))}.so`);
    renameSync(draft, library);
    return library;
  } finally {
    rmSync(draft, { force: true });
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
  const cached = privateFolder(digest(`${compiler.identity}\n${source}`));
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
