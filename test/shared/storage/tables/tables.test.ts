import { tableFromIPC } from "apache-arrow";
import { readParquet } from "parquet-wasm/node";
import { expect, test } from "vitest";
import type { Column, Columns } from "../../../../shared/protocol/fit-results.js";
import type { SpectrumBatch } from "../../../../shared/spectra.js";
import { memorySource } from "../../../../shared/storage/byte-source.js";
import { ColumnSpill, StripeWriter } from "../../../../shared/storage/tables/column-spill.js";
import { isOurParquet, readParquetStream } from "../../../../shared/storage/tables/parquet-stream.js";
import { writeParquetStream } from "../../../../shared/storage/tables/parquet-writer.js";
import { decodePart, encodePart } from "../../../../shared/storage/tables/result-part.js";
import { decodeChunk, encodeChunk } from "../../../../shared/storage/tables/spectrum-chunk.js";
import { temporaryFolder } from "../../../temporary-folder.js";

const columnsOf = (columns: Record<string, Column>): Columns => new Map(Object.entries(columns));

async function joined(pieces: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const all: Uint8Array[] = [];
  for await (const piece of pieces) all.push(piece);
  return Buffer.concat(all);
}

test("a chunk keeps precision, sigma, axes and variables, and joins neighbours on one axis", () => {
  const single = (first: number, count = 1): SpectrumBatch => ({
    count,
    points: 2,
    axes: { x: Float64Array.of(0.1, 0.2) },
    y: new Float32Array(2 * count).map((_, at) => first + at),
    variables: { map_x: new Float64Array(count).fill(7) },
  });
  const double: SpectrumBatch = {
    count: 1,
    points: 3,
    axes: { qx: Float64Array.of(1, 2, 3), qz: Float64Array.of(4, 5, 6) },
    y: Float64Array.of(Math.PI, NaN, -Infinity),
    sigma: Float32Array.of(1, 2, 3),
    variables: {},
  };
  const shifted = { ...single(0), axes: { x: Float64Array.of(0.1, 0.3) } };
  const bytes = encodeChunk([single(0), single(2), shifted, double]);
  expect(decodeChunk(bytes)).toEqual([single(0, 2), shifted, double]);
});

test("a part is plain Arrow with nulls for NaN, and any changed or missing byte is noticed", () => {
  const part = {
    columns: columnsOf({ value: Float64Array.of(0.1, NaN, -Infinity, 0), text: ["é", null, "", "é"] }),
    device: { backend: "cpu", description: "a: b" },
  };
  const bytes = encodePart(part);
  expect(decodePart(bytes)).toEqual(part);
  const table = tableFromIPC(bytes);
  expect(table.getChild("value")?.toJSON()).toEqual([0.1, null, -Infinity, 0]);
  for (let at = 0; at < bytes.length; at++) {
    expect(decodePart(Uint8Array.from(bytes, (byte, index) => (index === at ? byte ^ 4 : byte)))).toBeUndefined();
    expect(decodePart(bytes.subarray(0, at))).toBeUndefined();
  }
});

test("a Parquet stream comes back group by group, with integers and booleans", async () => {
  const groups = [
    columnsOf({ count: Float64Array.of(2 ** 40, NaN), flag: ["true", null], text: ["ab", "ac"] }),
    columnsOf({ count: Float64Array.of(-1), flag: ["false"], text: [null] }),
  ];
  const bytes = await joined(writeParquetStream(groups.values(), { count: "integer", flag: "boolean" }));
  const table = tableFromIPC(readParquet(bytes).intoIPCStream());
  expect(table.getChild("count")?.toJSON()).toEqual([2n ** 40n, null, -1n]);
  expect(table.getChild("flag")?.toJSON()).toEqual([true, null, false]);

  const source = memorySource("table", bytes);
  const read: Columns[] = [];
  for await (const group of readParquetStream(source)) read.push(group);
  expect(read).toEqual(groups);
  expect(await isOurParquet(source)).toBe(true);
  const other = encodePart({ columns: groups[0], device: { backend: "", description: "" } });
  expect(await isOurParquet(memorySource("other", other))).toBe(false);
});

test("a fault among the groups fails the stream rather than ending it early", async () => {
  function* failing() {
    yield columnsOf({ value: Float64Array.of(1) });
    throw new Error("cancelled");
  }
  await expect(joined(writeParquetStream(failing(), {}))).rejects.toThrow("cancelled");
});

test("a spill joins stripes written in any order, with nulls where a stripe lacks a column", () => {
  const folder = temporaryFolder();
  const first = new StripeWriter(folder, 0, 3);
  first.write("text", 1, [null, "b"]);
  first.write("value", 2, Float64Array.of(9, 3).subarray(1));
  first.write("value", 0, Float64Array.of(1, 2));
  first.write("text", 0, ["a"]);
  const second = new StripeWriter(folder, 3, 2);
  second.write("text", 3, ["b", "c"]);
  for (const writer of [first, second]) writer.close();

  const spill = new ColumnSpill([first.stripe, second.stripe]);
  expect(spill.read("text")).toEqual(["a", null, "b", "b", "c"]);
  expect(spill.read("text", 4, 1)).toEqual(["c"]);
  expect(spill.read("value", 1, 3)).toEqual(Float64Array.of(2, 3, NaN));
});
