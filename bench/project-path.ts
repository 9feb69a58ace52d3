import { fileURLToPath } from "node:url";

/** A path given from the project's root. The benchmarks run from dist/bench. */
export function projectPath(path: string): string {
  return fileURLToPath(new URL(`../../${path}`, import.meta.url));
}
