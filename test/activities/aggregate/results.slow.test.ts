import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { tableFromIPC } from "apache-arrow";
import { readParquet } from "parquet-wasm/node";
import { expect, test } from "vitest";
import { columnsOf, lineText, lineValue, npy, PEAK, peakValue, project, rounded } from "../fixtures.js";

test("results have the documented columns, types and order", async () => {
  const { write, run, out } = project();
  for (const number of [10, 2, 1]) write(`data/scan${number}.txt`, lineText(number));
  write(
    "data/stack.npy",
    npy(2, 8, (row, point) => (row === 0 ? NaN : lineValue(7, 2, point))),
  );
  const outcome = await run();

  const table = tableFromIPC(readParquet(readFileSync(outcome.results)).intoIPCStream());
  expect(table.schema.fields.slice(0, 16).map(({ name, type }) => `${name} ${type}`)).toEqual([
    "source Utf8",
    "index Int64",
    ...["map_x", "map_y", "bg_intercept", "bg_intercept_err", "bg_slope", "bg_slope_err"].map((n) => `${n} Float64`),
    ...["cost Float64", "chi2 Float64", "chi2_reduced Float64", "points Int64", "status Utf8", "reason Utf8"],
    ...["outlier Bool", "outlier_reasons Utf8"],
  ]);
  expect(table.get(3)?.toJSON()).toMatchObject({ bg_slope: null, map_x: null, outlier: true, status: "skipped" });

  const columns = await columnsOf(out);
  expect(columns.source).toEqual(["scan1.txt", "scan2.txt", "scan10.txt", "stack.npy", "stack.npy"].map(inData));
  expect(columns.index).toEqual([0, 0, 0, 0, 1]);
  expect(rounded(columns.bg_intercept)).toEqual([1, 2, 10, NaN, 7]);

  expect(outcome).toMatchObject({ fitted: 5, reused: 0, unreadable: [] });
  expect(outcome.summary.status).toEqual({ converged: 4, max_iterations: 0, failed: 0, skipped: 1 });
  const { count, mean, median, mad, sd } = outcome.summary.parameters.bg_intercept;
  expect(rounded([count, mean, median, mad, sd])).toEqual(rounded([4, 5, 4.5, 3, Math.sqrt(18)]));
});

const inData = (name: string) => `data/${name}`;

test("the manifest holds the inputs' hashes, the recipe and the device", async () => {
  const { write, run, out } = project();
  write("data/a.txt", lineText(1));
  // More than one page of the catalogue.
  for (let file = 0; file < 2100; file++) write(`data/b${file}.txt`, lineText(2));
  await run({ device: "js" });
  const manifest = JSON.parse(readFileSync(join(out, "manifest.json"), "utf8"));
  const sha256 = createHash("sha256").update(lineText(1)).digest("hex");
  expect(manifest).toMatchObject({
    format_version: 1,
    recipe: { model: { bg: { type: "linear" } } },
    devices: [{ backend: "js" }],
  });
  expect(manifest.inputs).toHaveLength(2101);
  expect(manifest.inputs[0]).toMatchObject({ source: "data/a.txt", sha256, spectra: 1 });
  expect(manifest.stages.fit.fitter_seconds).toBeGreaterThan(0);
  expect(manifest.stages.fit.host_fits).toBe(manifest.spectra.fitted);
});

test("map coordinates follow their spectra, and are null for files without", async () => {
  const { write, run, out } = project();
  const x = [0, 1, 2, 3, 4, 5, 6, 7];
  const row = (first: number, intercept: number) => [first, first, ...x.map((at) => lineValue(intercept, 2, at))];
  write("data/a.txt", lineText(1));
  write("data/b.txt", [["", "", ...x], row(10, 2), row(20, 3)].map((cells) => `${cells.join("\t")}\n`).join(""));
  write("data/c.txt", lineText(4));
  for (const chunkSize of [1, 100]) {
    await run({ chunkSize, out: `${out}${chunkSize}` });
    const columns = await columnsOf(`${out}${chunkSize}`);
    expect(columns.map_x).toEqual([NaN, 10, 20, NaN]);
    expect(rounded(columns.bg_intercept)).toEqual([1, 2, 3, 4]);
  }
});

test("results and summary are the same bytes for any thread count and chunk size", async () => {
  const { write, run, root } = project();
  write("data/map.npy", npy(700, 64, peakValue));
  for (let file = 0; file < 20; file++) {
    write(
      `data/single${file}.npy`,
      npy(1, 60 + (file % 3), (_, point) => peakValue(file, point)),
    );
  }
  const digests = new Set<string>();
  for (const [threads, chunkSize] of [[1], [2, 7], [3, 100], [2, 5000]]) {
    const out = join(root, `out-${threads}-${chunkSize}`);
    const { summary, results } = await run({ recipe: PEAK, threads, chunkSize, out });
    expect(summary.status.converged).toBe(720);
    digests.add(createHash("sha256").update(readFileSync(results)).update(JSON.stringify(summary)).digest("hex"));
  }
  expect(digests.size).toBe(1);
});

test("rows keep their order across row groups", async () => {
  const { write, run, out } = project();
  write(
    "data/long.npy",
    npy(70_000, 4, (row, point) => lineValue(row, 2, point)),
  );
  await run();
  const { index, bg_intercept } = await columnsOf(out);
  expect(index).toHaveLength(70_000);
  expect(index.every((value, row) => value === row && Math.abs(Number(bg_intercept[row]) - row) < 0.01)).toBe(true);
});

test("two columns of one file are told apart, and a file matched twice is fitted once", async () => {
  const { write, run, out, root } = project();
  const rows = Array.from({ length: 8 }, (_, x) => `${x},${lineValue(1, 2, x)},${lineValue(5, 2, x)}\n`);
  write("data/two.csv", `x,a,b\n${rows.join("")}`);
  await run({ inputs: ["a", "b", "a"].map((y) => ({ path: "data/*.csv", baseDir: root, y })) });
  const columns = await columnsOf(out);
  expect(columns.source).toEqual(["data/two.csv (y=a)", "data/two.csv (y=b)"]);
  expect(rounded(columns.bg_intercept)).toEqual([1, 5]);
});
