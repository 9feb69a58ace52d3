import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { BIN, sandbox } from "./sandbox.js";

const OUT = "вы вод";
const FILES = {
  "線 1.txt": "0 1\n1 3\n2 5.1\n3 7\n4 9\n",
  "line.yaml": "data: 線 1.txt\nmodel: {bg: {type: linear}}",
  "flat.yaml": "data: 線 1.txt\nmodel: {bg: {type: constant}}",
};

/** Runs a command where no file may grow beyond so many blocks of 512 bytes, which fails as a full disk does. */
function cramped(folder: string, blocks: number, command: string) {
  const script = `ulimit -f ${blocks}; exec "$0" "$1" ${command}`;
  return spawnSync("sh", ["-c", script, process.execPath, BIN], { cwd: folder, encoding: "utf8", timeout: 30_000 });
}

test("with no room for the report, the fits are kept and no older report stands beside them", () => {
  const { folder, fitmill } = sandbox(FILES);
  expect(fitmill("run", "flat.yaml", "--out", OUT).status).toBe(0);

  const run = cramped(folder, 1000, `run line.yaml --out "${OUT}"`);
  expect(run.status).toBe(1);
  expect(run.stderr).toMatch(/error: Cannot write to .*вы вод: .* What is fitted is kept/);
  expect(readdirSync(join(folder, OUT)).sort()).toEqual(["fitmill-work", "results.parquet", "summary.json"]);

  expect(fitmill("run", "line.yaml", "--out", OUT).status).toBe(0);
  expect(JSON.parse(readFileSync(join(folder, OUT, "manifest.json"), "utf8")).spectra.reused).toBe(1);

  const view = cramped(folder, 0, `view "${OUT}"`);
  expect([view.status, view.stderr]).toEqual([1, expect.stringMatching(/set TMPDIR to another folder/)]);
  const nexus = cramped(folder, 1, `export "${OUT}" --format nexus > cut.nxs`);
  expect([nexus.status, nexus.stderr]).toEqual([1, expect.stringMatching(/cannot write to standard output/)]);
});
