import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { seededRandom } from "../../../../shared/numerics/random.js";
import type { Column, Columns } from "../../../../shared/protocol/fit-results.js";
import { memorySource } from "../../../../shared/storage/byte-source.js";
import { readParquetStream } from "../../../../shared/storage/tables/parquet-stream.js";
import { writeParquetStream } from "../../../../shared/storage/tables/parquet-writer.js";
import { python } from "../../../python.js";
import { temporaryFolder } from "../../../temporary-folder.js";

const READ_AS_JSON = `import json, sys, pyarrow.parquet as p
t = p.read_table(sys.argv[1])
json.dump({"types": [str(each) for each in t.schema.types], "columns": t.to_pydict()}, open(sys.argv[2], "w"))`;

/** No, some or all rows null; one word, a few, or more than two bytes can number; more columns than a short list holds. */
function rowGroup(length: number, nullShare: number, words: number): Columns {
  const random = seededRandom(length);
  const numbers = (draw: () => number): Float64Array =>
    Float64Array.from({ length }, () => (random.uniform(0, 1) < nullShare ? NaN : draw()));
  const texts = (draw: (row: number) => string): Column =>
    Array.from({ length }, (_, row) => (random.uniform(0, 1) < nullShare ? null : draw(row)));
  return new Map<string, Column>([
    ["count", numbers(() => Math.round(random.uniform(-1, 1) * 2 ** 45) + 0)],
    ["flag", texts(() => String(random.normal() > 0))],
    ["näme", texts((row) => "é".repeat(row % words > 0 ? 1 : 0) + (row % words || ""))],
    ["constructor", numbers(() => random.normal())],
    ...Array.from({ length: length > 1000 ? 0 : 13 }, (_, at): [string, Column] => [`p${at}`, numbers(() => at)]),
  ]);
}

test.each([
  ["small groups", [1, 7, 8, 9, 64, 300].flatMap((rows) => [0, 0.3, 1].map((share) => rowGroup(rows, share, rows)))],
  ["a large group", [rowGroup(70_000, 0.01, 70_000)]],
  ["no rows", [rowGroup(0, 0, 1)]],
])("pyarrow and arrow-rs both read what was written: %s", async (_, groups) => {
  const pieces: Uint8Array[] = [];
  for await (const piece of writeParquetStream(groups.values(), { count: "integer", flag: "boolean" }))
    pieces.push(piece);
  const bytes = new Uint8Array(Buffer.concat(pieces));
  const joined = (parts: Columns[]): Record<string, unknown[]> =>
    Object.fromEntries(
      [...groups[0].keys()].map((name) => [
        name,
        parts.flatMap((part) => [...(part.get(name) as Column)].map((value) => (Number.isNaN(value) ? null : value))),
      ]),
    );
  const expected = joined(groups);

  const read: Columns[] = [];
  for await (const group of readParquetStream(memorySource("table", bytes))) read.push(group);
  expect(joined(read)).toEqual(expected);

  const [file, json] = ["t.parquet", "t.json"].map((name) => join(temporaryFolder(), name));
  writeFileSync(file, bytes);
  python("-c", READ_AS_JSON, file, json);
  const { types, columns } = JSON.parse(readFileSync(json, "utf8"));
  expect(types.slice(0, 4)).toEqual(["int64", "bool", "string", "double"]);
  expect(columns).toEqual({ ...expected, flag: expected.flag.map((word) => word && word === "true") });
});
