import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { findsOpenClDevice } from "../../machine.js";

export const hasOpenCl = findsOpenClDevice();

/** Builds the loader that plants faults, and returns its path. */
export function buildFaultyLoader(folder: string): string {
  const source = fileURLToPath(new URL("faulty-loader.c", import.meta.url));
  execFileSync("cc", ["-shared", "-fPIC", source, "-o", `${folder}/faulty-loader.so`, "-ldl"]);
  return `${folder}/faulty-loader.so`;
}
