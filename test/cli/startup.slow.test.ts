import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { BIN, LINE_DATA, LINE_MODEL, sandbox } from "./sandbox.js";

/** Runs before the command, and notes what it starts and loads. */
const WATCHER = `
if (require("node:worker_threads").isMainThread) {
  const used = new Set();
  process.on("worker", () => used.add("thread"));
  const children = require("node:child_process");
  for (const name of ["spawn", "spawnSync", "fork"]) {
    const start = children[name];
    children[name] = (...input) => (used.add("process"), start(...input));
  }
  for (const name of ["Module", "instantiate", "compile"]) {
    const real = WebAssembly[name];
    Object.defineProperty(WebAssembly, name, { get: () => (used.add("WebAssembly"), real) });
  }
  process.on("exit", () => {
    for (const path of Object.keys(require.cache)) used.add(path.match(/.*node_modules.([^/]+)/)?.[1]);
    used.delete(undefined);
    require("node:fs").writeFileSync("used.json", JSON.stringify([...used].sort()));
  });
}`;

function watched(files: Record<string, string> = {}) {
  const { folder } = sandbox({ "watcher.cjs": WATCHER, "r.yaml": LINE_MODEL, "data/a.csv": LINE_DATA, ...files });
  let runs = 0;
  function run(...words: string[]) {
    const out = `out${runs++}`;
    const env = { ...process.env, FITMILL_CACHE_DIR: join(folder, "cache") };
    const command = ["-r", "./watcher.cjs", BIN, "run", "r.yaml", ...words, "--out", out, "--threads", "1"];
    const { status, stdout, stderr } = spawnSync(process.execPath, command, { cwd: folder, env, encoding: "utf8" });
    expect(status, stderr).toBe(0);
    expect(stdout).toMatch(/line_slope +1\.8 /);
    const read = (name: string): Buffer => readFileSync(join(folder, name));
    return { used: JSON.parse(String(read("used.json"))) as string[], results: read(`${out}/results.parquet`) };
  }
  return { folder, run };
}

test("a small run whose kernel is cached starts nothing and loads no heavy package, and gives the same results", () => {
  const padded = LINE_DATA.replaceAll(/(\d),(.*)\n/g, `$1,$2${"0".repeat(100)}\n`.repeat(3000));
  const { run } = watched({ "large.csv": padded });
  const compiling = run("data/a.csv");
  expect(compiling.used).toEqual(expect.arrayContaining(["thread", "piscina"]));
  const cached = run("data/a.csv");
  expect(cached.used).toEqual(["@koromix", "koffi"]);
  expect(cached.results).toEqual(compiling.results);
  expect(run("data").used).not.toContain("thread");
  expect(run("large.csv").used).toContain("thread");
});

test("the command's bytecode is kept, and made again if it is damaged", () => {
  const { folder, run } = watched();
  const start = (): unknown => run("data/a.csv", "--device", "js");
  start();
  const entries = readdirSync(join(folder, "cache/command"));
  expect(entries).toHaveLength(1);
  const entry = join(folder, "cache/command", entries[0]);
  const { ino } = statSync(entry);
  start();
  expect(statSync(entry).ino).toBe(ino);

  const damaged = readFileSync(entry).fill(7, 5000, 500_000);
  writeFileSync(entry, damaged);
  start();
  expect(readFileSync(entry).equals(damaged)).toBe(false);
});
