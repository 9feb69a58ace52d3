import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { exportCsv, run, study } from "../../../dist/index.js";
import { columnsOf, lineText, lineValue, npy, rounded } from "../../activities/fixtures.js";
import { PROJECT, parseCsv } from "../../cli/sandbox.js";
import { csv, DEVICES, expectPeer, folderWith, PEERS, TIED, TIED_FILES } from "./fixtures.js";

const { a, b } = TIED.datasets;
/** Two lines of one slope. */
const parallel = (first: object, second: object) => ({
  datasets: {
    a: { ...first, model: { type: "linear" } },
    b: { ...second, model: { type: "linear", slope: { expr: "a.slope" } } },
  },
});

test.each(DEVICES)("tied data sets give SciPy's values and joint errors, on %s", async (device) => {
  const { columns } = await folderWith(TIED_FILES).fit(TIED, { device });
  expect(columns).toMatchObject({ source: ["a.csv + b.csv"], points: [41], points_a: [20], points_b: [21] });
  expectPeer(columns, PEERS.tied.columns);
  for (const [name, value] of Object.entries<number>(PEERS.tied.chi2)) expect(columns[name][0]).toBeCloseTo(value, 3);
});

test.each(DEVICES)("two lines of one slope in Unix time have the pooled slope and its error, on %s", async (device) => {
  // In each, Σ(x − mean)² = 10. The slopes are 1.96 and 2.
  const text = (y: number[]): string => `x,y,sigma\n${y.map((value, i) => `${1.7e9 + i},${value},2`).join("\n")}\n`;
  const folder = folderWith({ "a.csv": text([1.1, 2.9, 5.2, 7.1, 8.8]), "b.csv": text([3, 5, 7, 9, 11]) });
  const { columns } = await folder.fit(parallel({ data: "a.csv" }, { data: "b.csv" }), { device });
  expect(columns.b_slope[0]).toBeCloseTo(1.98, 4);
  expect(columns.b_slope_err[0]).toBeCloseTo(2 / Math.sqrt(20), 5);
});

test("a search and a sampler work on the joint cost", async () => {
  const fit = { method: "cmaes", mcmc: true };
  const { columns } = await folderWith(TIED_FILES).fit({ ...TIED, fit }, { device: "cpu" });
  expectPeer(columns, PEERS.tied.columns);
  const [[value], [error]] = PEERS.tied.columns.a_x0;
  expect(Math.abs(Number(columns.a_x0_mcmc_mean[0]) - value)).toBeLessThan(0.2 * error);
  expect(Math.abs(Number(columns.a_x0_mcmc_sd[0]) / error - 1)).toBeLessThan(0.15);
});

test("a data set of weight 0 pulls at nothing, and is still judged and drawn", async () => {
  const folder = folderWith({ "a.txt": lineText(1), "b.txt": lineText(4) });
  const datasets = { a: { data: "a.txt" }, b: { data: "b.txt", weight: 0 } };
  const { columns, report } = await folder.fit({ model: { line: { type: "linear" } }, datasets });
  const names = ["line_intercept", "points", "chi2", "points_b", "chi2_b"];
  expect(rounded(names.map((name) => columns[name][0]))).toEqual([1, 8, 0.5, 8, 8 * 3 ** 2 + 0.5]);
  let text = "";
  for await (const piece of exportCsv(folder.out, { format: "curves" })) text += piece;
  const curves = parseCsv(text).filter(({ x }) => x === "2");
  expect(curves.map(({ dataset, y, model }) => [dataset, ...rounded([+y, +model])])).toEqual([
    ["a", 4.75, 5],
    ["b", 7.75, 5],
  ]);
  expect(readFileSync(report, "utf8")).toContain('"dataset":"b"');
});

describe("batches of groups", () => {
  const lines = (rows: number, slope: number) => npy(rows, 8, (row, point) => lineValue(row, slope + row, point));

  test("pair the n-th spectra, whatever the chunks", async () => {
    const folder = folderWith({ "a.npy": lines(7, 0), "b.npy": lines(7, 1) });
    const recipe = parallel({ data: "a.npy" }, { data: "b.npy" });
    const { columns } = await folder.fit(recipe);
    expect(rounded(columns.b_slope)).toEqual(columns.index.map((row) => Number(row) + 0.5));
    expect((await folder.fit(recipe, { out: "other", chunkSize: 2, threads: 2 })).columns).toEqual(columns);
  });

  test("keep their partners beside a bad file, and only a changed group is fitted again", async () => {
    const folder = folderWith({ "b/2.txt": "no data", "b/4.txt": lines(2, 0) });
    for (const n of [1, 2, 3, 4]) folder.write(`a/${n}.txt`, lineText(n));
    for (const n of [1, 3]) folder.write(`b/${n}.txt`, lineText(n + 5));
    const recipe = parallel({ data: "a" }, { data: "b" });
    const { columns, unreadable } = await folder.fit(recipe);
    expect(columns.source).toEqual(["a/1.txt + b/1.txt", "a/3.txt + b/3.txt"]);
    expect(rounded(columns.b_intercept)).toEqual([6, 8]);
    expect(unreadable.map(({ message }) => message)).toEqual([
      expect.stringMatching(/: b\/2.txt/),
      expect.stringMatching(/a\/4.txt has 1 and b\/4.txt has more/),
    ]);
    folder.write("b/3.txt", lineText(9));
    const again = await folder.fit(recipe);
    expect([again.fitted, again.reused, ...rounded(again.columns.b_intercept)]).toEqual([1, 1, 6, 9]);
  });

  test("give a lone spectrum to every group, and skip one with a dead member", async () => {
    const map = npy(3, 8, (row, point) => (row === 1 ? 0 : lineValue(0, row, point)));
    const folder = folderWith({ "a.npy": lines(5, 0), "b.npy": map });
    const { columns } = await folder.fit(parallel({ data: "a.npy", index: 4 }, { data: "b.npy" }));
    expect(rounded(columns.a_slope)).toEqual([2, NaN, 3]);
    expect(columns.reason[1]).toBe("b: dead: every value is 0");
  });
});

test("a study varies a weight", async () => {
  const folder = folderWith({ "a.txt": lineText(1, 1), "b.txt": lineText(1, 6) });
  const recipe = {
    ...parallel({ data: "a.txt" }, { data: "b.txt" }),
    study: { grid: { "datasets.b.weight": [1, 2] } },
  };
  await study(folder.write("study.json", JSON.stringify(recipe)), { out: folder.out, threads: 1, device: "js" });
  expect(rounded((await columnsOf(folder.out)).a_slope)).toEqual([(1 + 6) / 2, (1 + 4 * 6) / 5]);
});

test.each([
  [{ a: { ...a, model: { type: "gaussian", x0: { expr: "b.x0" } } }, b }, /cycle: a\.x0 → b\.x0 → a\.x0/],
  [{ a, b: { ...b, model: { type: "gaussian", xo: 1 } } }, /json:\d+:\d+: datasets\.b\.model\.xo: .*"x0"/],
  [{ a, b: { ...b, model: { bg: { type: "linear" } } } }, /datasets\.b\.model\.bg: two components are named "bg"/],
  [{ a, b: { ...b, weight: 0 } }, /datasets\.b\.model\.ampli: only b depends on it/],
  [{ a, b: { ...b, model: ["gb"] } }, /there is no component "gb"/],
  [{ a, b: { ...b, data: "c.csv" } }, /no data file matches .*c\.csv/],
  [{ a, b: { ...b, index: 1 } }, /b\.csv: it has no index 1; the last is 0/],
  [{ a: { ...a, data: "?.csv" }, b: { ...b, data: "*.csv" } }, /a has 2, b has 3/],
])("a fault is refused by name: %#", async (datasets, message) => {
  await expect(folderWith({ ...TIED_FILES, "more.csv": csv([]) }).fit({ datasets })).rejects.toThrow(message);
});

test("the example finds the shell that its curves were made with", async () => {
  const { out } = folderWith({});
  await run(join(PROJECT, "examples/contrasts.yaml"), { out, threads: 1 });
  const columns = await columnsOf(out);
  for (const [name, truth] of Object.entries({ core_radius: 40, core_thickness: 12, core_scale: 0.02 }))
    expect(Math.abs(Number(columns[name][0]) - truth)).toBeLessThan(3 * Number(columns[`${name}_err`][0]));
});
