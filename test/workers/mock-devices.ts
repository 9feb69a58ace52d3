import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** Builds the loader of mock-devices.c, and returns its path. */
export function buildMockLoader(folder: string): string {
  const [source, loader] = [fileURLToPath(new URL("mock-devices.c", import.meta.url)), join(folder, "mock-loader.so")];
  execFileSync("cc", ["-shared", "-fPIC", source, "-o", loader, "-Wl,--no-as-needed", "-l:libOpenCL.so.1", "-ldl"]);
  return loader;
}
