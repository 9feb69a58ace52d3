import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

export const PROJECT = fileURLToPath(new URL("../..", import.meta.url));
/** The built command, which `npm test` makes first. */
export const BIN = join(PROJECT, "dist/cli/main.js");

/** A folder that holds `files` for the length of one test, and a way to run fitmill in it. */
export function sandbox(files: Record<string, string | Uint8Array> = {}) {
  const folder = mkdtempSync(join(tmpdir(), "fitmill test "));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  const fitmill = (...args: string[]) =>
    spawnSync(process.execPath, [BIN, ...args], { cwd: folder, encoding: "utf8", maxBuffer: 1 << 28 });
  return { folder, fitmill };
}

/** For CSV that has no quoted fields. */
export function parseCsv(text: string): Record<string, string>[] {
  const [header, ...rows] = text
    .trimEnd()
    .split("\n")
    .map((line) => line.split(","));
  return rows.map((row) => Object.fromEntries(header.map((name, column) => [name, row[column]])));
}

/** By the textbook formulas, least squares gives intercept 1.3, slope 1.8, chi2 0.8 and a slope error of √0.08. */
export const LINE_DATA = "x,y\n0,1.5\n1,2.5\n2,5.5\n3,6.5\n";
export const LINE_MODEL = "model:\n  line: {type: linear, intercept: 1, slope: 1}\n";

export const STACK_FRAME = /^\s+at .*:\d+:\d+/m;
