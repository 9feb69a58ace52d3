import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { readResults } from "../../activities/aggregate/read-results.js";
// Threads run JavaScript, so the runner is tested as built.
import { runInProcess } from "../../dist/workers/in-process.js";
import { recipeSchema } from "../../shared/recipe/recipe.js";
import type { RunRequest } from "../../workers/request.js";
import { temporaryFolder } from "../temporary-folder.js";

export const LINE = recipeSchema.parse({ model: { bg: { type: "linear" } } });
export const PEAK = recipeSchema.parse({
  model: { peak: { type: "gaussian", ampli: 80, x0: 30, fwhm: 10 }, bg: { type: "constant", c: 1 } },
});

/** A scratch folder that runs `data/` into `out/`. */
export function project() {
  const root = temporaryFolder();
  const out = join(root, "out");
  const request = (changes: Partial<RunRequest> = {}): RunRequest => ({
    recipe: LINE,
    inputs: [{ path: "data", baseDir: root }],
    out,
    device: "auto",
    threads: 2,
    ...changes,
  });
  return {
    root,
    out,
    request,
    run: (changes?: Partial<RunRequest>) => runInProcess(request(changes)),
    write(name: string, content: string | Uint8Array): string {
      const path = join(root, name);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, content);
      return path;
    },
    stored: (shelf: string) =>
      readdirSync(join(out, "fitmill-work", shelf)).map((name) => join(out, "fitmill-work", shelf, name)),
  };
}

export async function columnsOf(out: string): Promise<Record<string, (number | string | null)[]>> {
  const table: Record<string, (number | string | null)[]> = {};
  for await (const columns of readResults(out)) {
    for (const [name, values] of columns) table[name] = (table[name] ?? []).concat([...values]);
  }
  return table;
}

/** The wobble is orthogonal to 1 and x over every four points, so least squares returns the line exactly. */
export function lineValue(intercept: number, slope: number, point: number): number {
  return intercept + slope * point + [0.25, -0.25, -0.25, 0.25][point % 4];
}

/** Of the same size for any one-digit intercept and slope. */
export function lineText(intercept: number, slope = 2): string {
  const row = (x: number) => `${x} ${lineValue(intercept, slope, x).toFixed(2).padStart(6, "0")}\n`;
  return Array.from({ length: 8 }, (_, x) => row(x)).join("");
}

export function peakValue(row: number, point: number): number {
  const noise = Math.sin(1e4 * Math.sin(row * 97.3 + point * 1.7));
  return 5 + (60 + (row % 41)) * Math.exp(-4 * Math.LN2 * ((point - 28 - (row % 5)) / 9) ** 2) + noise;
}

export function npy(rows: number, points: number, value: (row: number, point: number) => number): Buffer {
  const shape = rows === 1 ? `(${points},)` : `(${rows}, ${points})`;
  const header = `${`{'descr': '<f8', 'fortran_order': False, 'shape': ${shape}, }`.padEnd(117)}\n`;
  const values = new Float64Array(rows * points).map((_, at) => value(Math.floor(at / points), at % points));
  return Buffer.concat([Buffer.from(`\x93NUMPY\x01\x00\x76\x00${header}`, "latin1"), Buffer.from(values.buffer)]);
}

export function rounded(values: (number | string | null)[]): number[] {
  return values.map((value) => Number((value as number).toFixed(6)) + 0);
}
