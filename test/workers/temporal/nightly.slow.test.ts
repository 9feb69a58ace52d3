import { appendFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { lineText } from "../../activities/fixtures.js";
import { LINE_MODEL, parseCsv } from "../../cli/sandbox.js";
import { startCluster, until } from "./fixtures.js";

let cluster: Awaited<ReturnType<typeof startCluster>>;
const schedule = (...args) => cluster.fitmill("schedule", ...args, ...cluster.on);
const create = (name, data, out, ...flags) =>
  schedule("create", name, "line.yaml", data, "--out", out, "--cron", "0 2 29 2 *", ...flags);
const night = async (name) => {
  const ended = await schedule("trigger", name, "--wait");
  expect(ended.code, ended.stderr).toBe(0);
  return ended.stdout;
};
const intercepts = async (out) =>
  parseCsv((await cluster.fitmill("export", out)).stdout).map((row) => [
    row.source.split("/").at(-1),
    Math.round(Number(row.line_intercept)),
  ]);

beforeAll(async () => {
  cluster = await startCluster();
  writeFileSync(join(cluster.folder, "line.yaml"), LINE_MODEL);
  await cluster.worker(["--root", cluster.url(""), "--root", cluster.folder]);
});
afterAll(() => cluster?.dispose());

test("after one file is added and one changed, a night fits just those two, and reports the drift", async () => {
  for (const name of ["a", "b", "c"]) await cluster.put(`maps/${name}.txt`, `# ${name}\n${lineText(1)}`);
  const out = cluster.url("fits");
  expect((await create("lines", cluster.url("maps/*.txt"), out, "--settle", "0")).code).toBe(0);
  expect(await night("lines")).toMatch(/^3 new or changed files: 3 spectra fitted, 0 kept/);

  await cluster.put("maps/b.txt", lineText(8));
  await cluster.put("maps/d.txt", lineText(9));
  const report = await night("lines");
  expect(report).toMatch(/^2 new or changed files: 2 spectra fitted, 2 kept/);
  expect(await intercepts(out)).toEqual([
    ["a.txt", 1],
    ["b.txt", 8],
    ["c.txt", 1],
    ["d.txt", 9],
  ]);
  const { drifted } = JSON.parse(String(await cluster.get("fits/summary.json"))).night;
  expect(drifted).toMatchObject([{ parameter: "line_intercept", shift: expect.closeTo(7.5, 6) }]);
  expect(report).toContain(drifted[0].message);
});

test("a file still being written waits for the next night, and one moved away keeps its rows", async () => {
  const file = (name) => join(cluster.folder, "local", name);
  mkdirSync(file(""));
  writeFileSync(file("done.txt"), lineText(3));
  writeFileSync(file("growing.txt"), lineText(4));
  await create("local", "local", "fits", "--settle", "1");
  const writing = setInterval(() => appendFileSync(file("growing.txt"), "\n"), 100);
  const first = await night("local").finally(() => clearInterval(writing));
  expect(first).toMatch(/left for the next night \(1\): local\/growing\.txt/);
  expect(await intercepts("fits")).toEqual([["done.txt", 3]]);

  rmSync(file("done.txt"));
  expect(await night("local")).toMatch(/^1 new or changed file: 1 spectrum fitted, 1 kept/);
  expect(await intercepts("fits")).toEqual([
    ["done.txt", 3],
    ["growing.txt", 4],
  ]);
  expect(
    JSON.parse(readFileSync(join(cluster.folder, "fits/nights.json"), "utf8")).nights.map(({ files }) => files),
  ).toEqual([1, 1]);
});

test("a first night with nothing to fit is no failure", async () => {
  await create("early", cluster.url("empty"), cluster.url("early"), "--settle", "0");
  expect(await night("early")).toMatch(/^0 new or changed files/);
});

test("schedules are listed, paused, resumed and deleted, and bad ones are refused", async () => {
  const listed = async () => JSON.parse((await schedule("list", "--json")).stdout).find(({ name }) => name === "paris");
  await create("paris", "local", "paris", "--time-zone", "Europe/Paris");
  expect(await until(listed)).toMatchObject({ paused: false, next: expect.stringMatching(/-02-29T01:00:00/) });
  await schedule("pause", "paris");
  expect(await listed()).toMatchObject({ paused: true, next: null });
  await schedule("resume", "paris");
  expect(await listed()).toMatchObject({ paused: false });
  const refusals = await Promise.all([
    create("paris", "local", "other"),
    create("zone", "local", "other", "--time-zone", "Mars/Olympus"),
    create("cron", "local", "other", "--cron", "at dusk"),
    schedule("pause", "unknown"),
  ]);
  expect(refusals.map(({ code }) => code)).toEqual([2, 2, 2, 2]);
  await schedule("delete", "paris");
  expect(await listed()).toBeUndefined();
});
