import { expect, test } from "vitest";
import type { Column } from "../../../../shared/protocol/fit-results.js";
import type { ByteSource } from "../../../../shared/storage/byte-source.js";
import { intoParts } from "../../../../shared/storage/stores/s3-join.js";
import { readParquetStream } from "../../../../shared/storage/tables/parquet-stream.js";
import { encodeRowGroup, fieldsOf, parquetFooter } from "../../../../shared/storage/tables/parquet-writer.js";

test("a row group that begins beyond 4 GiB is found by its footer", async () => {
  const last = new Map<string, Column>([
    ["value", Float64Array.of(0.5, NaN, 2 ** 40)],
    ["text", ["a", "b", null]],
  ]);
  const fields = fieldsOf(last, {});
  const { bytes, sizes } = encodeRowGroup(last, fields);
  const start = 5 * 2 ** 30;
  const tail = Buffer.concat([bytes, parquetFooter(fields, [sizes], start)]);
  const file: ByteSource = {
    name: "large",
    size: start + tail.length,
    async read(offset, length) {
      const found = new Uint8Array(length);
      if (offset + length > start)
        found.set(tail.subarray(Math.max(0, offset - start), offset + length - start), Math.max(0, start - offset));
      return found;
    },
    close: async () => {},
  };
  const groups = [];
  for await (const columns of readParquetStream(file)) groups.push(columns);
  expect(groups).toEqual([last]);
});

test("pieces are joined on S3 in parts of at least 5 MiB, and in at most 10,000", () => {
  const MIB = 2 ** 20;
  const stored = (location: string, start: number, end: number) => ({ location, start: start * MIB, end: end * MIB });
  expect(
    intoParts([stored("a", 0, 1), stored("b", 0, 2), stored("c", 0, 9), stored("d", 0, 6), stored("e", 0, 1)]),
  ).toEqual([
    [stored("a", 0, 1), stored("b", 0, 2), stored("c", 0, 2)],
    [stored("c", 2, 9)],
    [stored("d", 0, 6)],
    [stored("e", 0, 1)],
  ]);
  expect(intoParts(Array.from({ length: 30_000 }, () => stored("a", 0, 6))).length).toBeLessThanOrEqual(10_000);
});
