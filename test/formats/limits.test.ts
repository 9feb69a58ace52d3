import { gzipSync } from "node:zlib";
import { Field, Float32, List, makeData, makeVector, Table, tableToIPC } from "apache-arrow";
import { expect, test } from "vitest";
import { openDataset } from "../../formats/open.js";
import type { ByteSource } from "../../shared/storage/byte-source.js";
import { loadParquet } from "../../shared/storage/tables/libraries.js";
import { npyFile } from "./binary-files.js";
import { readAll } from "./read-all.js";

const POINTS = 2 ** 24 + 1;
const TOO_LONG = /at most 16777216 points/;

/** A file that starts with `head`, goes on with zeros, and must be judged without being read. */
function hollow(head: Uint8Array, size: number): ByteSource {
  return {
    name: "data",
    size,
    close: async () => {},
    async read(offset, length) {
      if (length > 1 << 20) throw new Error("it was read");
      const bytes = new Uint8Array(length);
      bytes.set(head.subarray(offset, offset + length));
      return bytes;
    },
  };
}

function listTable(rows: number, points: number): Uint8Array {
  const child = makeData({ type: new Float32(), data: new Float32Array(rows * points) });
  const valueOffsets = Int32Array.from({ length: rows + 1 }, (_, row) => row * points);
  const type = new List(new Field("item", new Float32()));
  return tableToIPC(new Table({ y: makeVector(makeData({ type, length: rows, valueOffsets, child })) }));
}

test("a size or a shape beyond the limits is refused from the header, and a map of 40 GB is not", async () => {
  const npy = (...shape: number[]) =>
    openDataset(hollow(npyFile("|u1", shape, new Uint8Array()), 128 + shape.reduce((a, b) => a * b)));
  await expect(npy(POINTS)).rejects.toThrow(TOO_LONG);
  await expect(npy(2 ** 33, 1024)).rejects.toThrow(/at most 4 TiB/);
  expect((await npy(2000, 2000, 10_000)).seekable?.spectra).toBe(4e6);

  const spc = Buffer.alloc(512);
  spc[1] = 0x4b;
  spc.writeUInt32LE(POINTS, 4);
  await expect(openDataset(hollow(spc, 544 + 4 * POINTS))).rejects.toThrow(TOO_LONG);
});

test("gzip is refused by its ratio only once it is large", async () => {
  const blanks = gzipSync(Buffer.alloc(16 << 20, "\n"));
  const rows = gzipSync("1 5\n2 6\n3 7\n");
  expect((await readAll(Buffer.concat([rows, gzipSync(`#${" ".repeat(8 << 20)}\n`)]))).y).toEqual([[5, 6, 7]]);
  await expect(readAll(Buffer.concat([rows, ...Array(20).fill(blanks)]))).rejects.toThrow(/over 500 times its size/);
});

test.each([
  ["rows", () => "1 2\n".repeat(POINTS), TOO_LONG],
  ["columns", () => `${"1,".repeat(2 ** 22 + 1)}\n`, /at most 4194304 columns/],
  ["XML elements", () => `<SASroot>\n${"<a/><a/><a/><a/>\n".repeat(1e6)}</SASroot>`, /at most 4000000 elements/],
])("text with too many %s is refused", async (_, text, message) => {
  await expect(readAll(text())).rejects.toThrow(message);
});

test("a table's list is refused from its stated length", async () => {
  const arrow = listTable(1, POINTS);
  await expect(readAll(arrow)).rejects.toThrow(/byte \d+: a spectrum may have at most/);
  const { Table: WasmTable, writeParquet } = loadParquet();
  await expect(readAll(writeParquet(WasmTable.fromIPCStream(arrow)))).rejects.toThrow(/row group 1: a spectrum may/);
});
