// The compilers and instruction sets that the vector code is tested with.
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { PORTABLE_FLAGS } from "../../kernels/cpu/compiler.js";

interface Target {
  name: string;
  compiler: string;
  flags: string[];
  emulator?: string;
}

const has = (command: string): boolean => spawnSync(command, ["--version"]).status === 0;
const isIntel = process.arch === "x64";
const hasAvx2 = existsSync("/proc/cpuinfo") && /\bavx2\b/.test(readFileSync("/proc/cpuinfo", "utf8"));
const NATIVE = isIntel ? ["-march=native"] : [];
export const TARGETS: Target[] = [
  { name: "GCC, native", compiler: "gcc", flags: NATIVE },
  { name: "Clang, native", compiler: "clang", flags: NATIVE },
  ...(hasAvx2 ? [{ name: "GCC, AVX2", compiler: "gcc", flags: ["-mavx2", "-mfma"] }] : []),
  ...(isIntel
    ? [
        { name: "Clang, SSE2", compiler: "clang", flags: [] },
        { name: "GCC, arm64", compiler: "aarch64-linux-gnu-gcc", flags: ["-static"], emulator: "qemu-aarch64" },
        {
          name: "Clang, arm64",
          compiler: "clang",
          flags: ["--target=aarch64-linux-gnu", "-static"],
          emulator: "qemu-aarch64",
        },
      ]
    : []),
];

export function isAvailable({ compiler, emulator }: Target): boolean {
  return has(compiler) && (!emulator || (has(emulator) && has("aarch64-linux-gnu-gcc")));
}

/** Builds and runs a C program. */
export function outputOf(program: string, { compiler, flags, emulator }: Target): string {
  const folder = mkdtempSync(join(tmpdir(), "fitmill-math-"));
  const binary = join(folder, "program");
  try {
    execFileSync(compiler, [...PORTABLE_FLAGS, ...flags, "-x", "c", "-", "-o", binary, "-lm"], { input: program });
    return String(emulator ? execFileSync(emulator, [binary]) : execFileSync(binary));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
