import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { memorySource } from "../../shared/storage/byte-source.js";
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

it.each([
  ["long.h5", /at most 16777216 points/],
  ["hollow.h5", /far more than the file can hold/],
  ["one-chunk.h5", /a chunk may hold at most 1 GiB/],
  ["zeros.arrow", /over 1000 times its size/],
])("%s is refused before it is unpacked", async (name, message) => {
  await expect(read(name)).rejects.toThrow(message);
});

it("errors beside a signal are its sigma", async () => {
  expect((await read("spectral-first.nxs")).sigma).toEqual(Y.map((y) => y.map((value) => value + 1)));
});

it("several data sets with no default are listed, and one can be named", async () => {
  await expect(read("several.h5")).rejects.toThrow(/dark[\s\S]*light/);
  expect((await read("several.h5", { y: "/light" })).y).toEqual(Y);
});

describe("NXcanSAS", () => {
  const q = [10, 10.2, 10.4, 10.6, 10.8];
  const Time = [0, 0.5, 1, 1.5, 2, 2.5];

  it.each([
    [
      "frames.h5",
      {
        axes: { q, dq: [5, 5.1, 5.2, 5.3, 5.4] },
        variables: { Time },
        sigma: Y.map((y) => y.map((value) => value + 1)),
      },
    ],
    [
      "frames-last.h5",
      { axes: { q, slit_length: q.map(() => 0.15), slit_width: q.map(() => 0) }, variables: { Time } },
    ],
    ["moving-q.h5", { axes: { q: [15, 15.3, 15.6, 15.9, 16.2] } }],
    ["q-edges.h5", { axes: { q } }],
  ])("%s is a spectrum for each frame", async (name, expected) => {
    expect(await read(name, { scattering: true })).toMatchObject({ format: "nxcansas", y: Y, ...expected });
  });

  it.each(["images.h5", "vector-images.h5", "ruled-images.h5"])("%s is two masked images", async (name) => {
    const { axes, y } = await read(name);
    expect(axes.qx).toEqual([0, 1, 2].flatMap(() => [3, 6, 9, 12, 15]));
    expect(axes.qy).toEqual([40, 80, 120].flatMap((value) => q.map(() => value)));
    expect(axes.q[2]).toBe(41);
    expect(y).toEqual([Y.slice(0, 3), Y.slice(3)].map((rows) => rows.flat().with(1, NaN).with(5, NaN)));
  });

  it("refuses a Q that does not fit", () => expect(read("short-q.h5")).rejects.toThrow(/data\/Q: its shape, \(3\)/));
});

it.each(["gzip.nxs", "lz4.nxs", "lists.parquet", "wide.parquet", "lists.arrow"])(
  "a damaged %s gives spectra or a ReadError",
  (name) => mutations(load(name), 150),
  120_000,
);
