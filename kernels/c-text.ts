import { readFileSync } from "node:fs";

/** Fixed C or OpenCL text, by paths from this folder, joined in order. The build copies these files into dist/. */
export function cText(...paths: string[]): string {
  return paths.map((path) => readFileSync(new URL(path, import.meta.url), "utf8")).join("\n");
}
