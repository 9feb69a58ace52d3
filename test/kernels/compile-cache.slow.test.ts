import { execFile } from "node:child_process";
import { chmodSync, mkdtempSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterEach, beforeEach, expect, test } from "vitest";

let folder: string;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), "fitmill cache é "));
  writeFileSync(join(folder, "counting-cc"), `#!/bin/sh\necho >> "$(dirname "$0")/builds"\nexec cc "$@"\n`, {
    mode: 0o755,
  });
  writeFileSync(join(folder, "builds"), "");
  writeFileSync(join(folder, "x.csv"), "x\n2\n3\n");
});
afterEach(() => rmSync(folder, { recursive: true }));

function simulate(value, environment = {}, device = "cpu") {
  const recipe = join(folder, `${value}.yaml`);
  writeFileSync(recipe, `model: {f: {formula: a * x, a: ${value}}}`);
  const env = {
    ...process.env,
    FITMILL_CACHE_DIR: join(folder, "cache"),
    FITMILL_CC: join(folder, "counting-cc"),
    ...environment,
  };
  const command = ["dist/cli/main.js", "simulate", recipe, "--at", join(folder, "x.csv"), "--device", device];
  return promisify(execFile)(process.execPath, command, { env });
}
const lastValue = async (run) => Number((await run).stdout.trim().split(/[\n,]/).at(-1));
const builds = () => readFileSync(join(folder, "builds")).length;
const entry = () => join(folder, "cache/kernels", readdirSync(join(folder, "cache/kernels"))[0]);

test("processes that start together all succeed, and a new value builds nothing", async () => {
  expect(await Promise.all([1, 2, 3, 4, 5].map((value) => lastValue(simulate(value))))).toEqual([3, 6, 9, 12, 15]);
  expect(readdirSync(entry()).filter((name) => !name.endsWith(".so"))).toEqual([]);
  const before = builds();
  expect(await lastValue(simulate(7))).toBe(21);
  expect(builds()).toBe(before);
});

test("a damaged library, or one that others could have written, is not loaded", async () => {
  await simulate(1);
  truncateSync(join(entry(), readdirSync(entry())[0]), 5000);
  expect(await lastValue(simulate(2))).toBe(6);
  chmodSync(entry(), 0o777);
  expect(await lastValue(simulate(3))).toBe(9);
  expect(builds()).toBe(3);
});

test("a cache that cannot be made is done without", async () => {
  expect(await lastValue(simulate(2, { FITMILL_CACHE_DIR: join(folder, "x.csv/below") }))).toBe(6);
});

test("a cache on a full disk is done without", async () => {
  const script = '#!/bin/sh\ncase "$*" in */cache/kernels/*) exit 1;; esac\nexec cc "$@"\n';
  writeFileSync(join(folder, "cramped-cc"), script, { mode: 0o755 });
  expect(await lastValue(simulate(2, { FITMILL_CC: join(folder, "cramped-cc") }))).toBe(6);
});

test("with nowhere to build, auto falls back to JavaScript and says why", async () => {
  const nowhere = join(folder, "x.csv/below");
  const run = simulate(2, { FITMILL_CACHE_DIR: nowhere, TMPDIR: nowhere }, "auto");
  expect(await lastValue(run)).toBe(6);
  expect((await run).stderr).toMatch(/JavaScript.*TMPDIR/);
});

test("with no compiler, auto falls back to JavaScript and says so, and cpu is refused", async () => {
  const missing = { FITMILL_CC: "", PATH: folder };
  const run = simulate(2, missing, "auto");
  expect(await lastValue(run)).toBe(6);
  expect((await run).stderr).toMatch(/JavaScript.*no C compiler/);
  await expect(simulate(2, missing)).rejects.toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/needs GCC or Clang/),
  });
});
