import { spawnSync } from "node:child_process";
import { accessSync, constants, readFileSync, realpathSync, statSync } from "node:fs";
import { cpus } from "node:os";
import { delimiter, dirname, resolve } from "node:path";

/** The native back end cannot serve on this machine. */
export class CompilerError extends Error {
  override name = "CompilerError";
}

export interface Compiler {
  path: string;
  flags: string[];
  /** Everything but the source that decides what is built: the compiler's file, the flags and the processor. */
  identity: string;
}

// No -ffast-math: NaN and infinity must survive, and sums must keep their order.
export const PORTABLE_FLAGS = ["-O2", "-std=gnu11", "-ffp-contract=fast", "-fno-math-errno", "-fno-strict-aliasing"];
const LIBRARY_FLAGS = ["-shared", "-fPIC", "-fvisibility=hidden"];
const NATIVE_FLAGS: Partial<Record<NodeJS.Architecture, string>> = { x64: "-march=native" };

function locate(command: string): string | undefined {
  const folders = command.includes("/") ? [""] : (process.env.PATH ?? "").split(delimiter).filter(Boolean);
  return folders
    .map((folder) => resolve(folder, command))
    .find((path) => {
      try {
        accessSync(path, constants.X_OK);
        return statSync(path).isFile();
      } catch {
        return false;
      }
    });
}

/** Machines that share a home folder may differ, and virtual ones may share a name but not their instructions. */
function processorIdentity(): string {
  try {
    const first = readFileSync("/proc/cpuinfo", "utf8").split("\n\n")[0];
    return first.match(/^(model name|flags|Features|CPU part)\s*:.*$/gm)?.join() ?? first;
  } catch {
    return cpus()[0]?.model ?? "";
  }
}

/** FITMILL_CC names the compiler, and FITMILL_CFLAGS replaces the flags that pick the instruction set. */
export function findCompiler(): Compiler {
  const chosen = process.env.FITMILL_CC;
  const path = (chosen ? [chosen] : ["cc", "gcc", "clang"]).map(locate).find(Boolean);
  if (!path) {
    throw new CompilerError(
      chosen ? `FITMILL_CC is "${chosen}", which is not a program` : "no C compiler is on the PATH",
    );
  }
  const target = process.env.FITMILL_CFLAGS ?? NATIVE_FLAGS[process.arch] ?? "";
  const flags = [...PORTABLE_FLAGS, ...LIBRARY_FLAGS, ...target.split(/\s+/).filter(Boolean)];
  const { size, mtimeMs } = statSync(path);
  const identity = JSON.stringify([realpathSync(path), size, mtimeMs, flags, process.arch, processorIdentity()]);
  return { path, flags, identity };
}

export function compile({ path, flags }: Compiler, source: string, library: string): void {
  const run = spawnSync(path, [...flags, "-pipe", "-x", "c", "-", "-o", library, "-lm"], {
    input: source,
    encoding: "utf8",
    // So that a build needs room in one place only.
    env: { ...process.env, TMPDIR: dirname(resolve(library)) },
  });
  if (run.status === 0) return;
  const lines = run.stderr?.trim().split("\n") ?? [];
  // Warnings may come first, and must not crowd out the error.
  const first = Math.max(
    0,
    lines.findIndex((line) => / error: |No space left/.test(line)),
  );
  const cause = lines.slice(first, first + 6).join("\n") || run.signal || run.error?.message;
  throw new CompilerError(`${path} could not build the kernel: ${cause || `exit code ${run.status}`}`);
}
