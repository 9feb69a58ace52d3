import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, it } from "vitest";
import { memorySource } from "../../shared/byte-source.js";
import { PROJECT } from "../cli/sandbox.js";
import { mutations } from "./mutations.js";
import { readAll } from "./read-all.js";

const folder = mkdtempSync(join(tmpdir(), "fitmill-peer-files-"));
const load = (name) => readFileSync(join(folder, name));
const read = (name, options = {}) =>
  readAll(load(name), { openBeside: async (path) => memorySource(path, load(path)), ...options });
const Y = [0, 10, 20, 30, 40, 50].map((first) => [0, 1, 2, 3, 4].map((point) => first + point));

beforeAll(() => {
  const install = ["scripts/python-tools.js", "test/requirements.txt"];
  const python = execFileSync(process.execPath, install, { cwd: PROJECT, encoding: "utf8" }).trim();
  execFileSync(python, [join(PROJECT, "test/formats/write-peer-files.py")], { cwd: folder });
}, 300_000);
afterAll(() => rmSync(folder, { recursive: true }));

it.each([
  ...["plain", "gzip", "lz4", "bitshuffle", "big-endian", "spectral-first", "map", "edges", "linked", "old-style"].map(
    (name) => `${name}.nxs`,
  ),
  "lists.parquet",
  "lists.arrow",
  "wide.parquet",
  "long.parquet",
])("%s holds what h5py or pyarrow put there", async (name) => {
  expect(await read(name)).toMatchObject({ axes: { x: [100, 102, 104, 106, 108] }, y: Y });
});

it("errors beside a signal are its sigma", async () => {
  expect((await read("spectral-first.nxs")).sigma).toEqual(Y.map((y) => y.map((value) => value + 1)));
});

it("several data sets with no default are listed, and one can be named", async () => {
  await expect(read("several.h5")).rejects.toThrow(/dark[\s\S]*light/);
  expect((await read("several.h5", { y: "/light" })).y).toEqual(Y);
});

it.each(["gzip.nxs", "lz4.nxs", "lists.parquet", "wide.parquet", "lists.arrow"])(
  "a damaged %s gives spectra or a ReadError",
  (name) => mutations(load(name), 150),
  120_000,
);
