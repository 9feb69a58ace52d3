import { appendFileSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { freePorts } from "../../../scripts/services/server.js";
import { columnsOf, lineText, rounded } from "../../activities/fixtures.js";
import { restoreSchedule } from "../../activities/nightly/fixtures.js";
import { LINE_MODEL, parseCsv } from "../../cli/sandbox.js";
import { startCluster, until } from "./fixtures.js";

let cluster: Awaited<ReturnType<typeof startCluster>>;
let metrics: string;
const schedule = (...args) => cluster.fitmill("schedule", ...args, ...cluster.on);
const create = (name, data, out, ...flags) =>
  schedule("create", name, "line.yaml", data, "--out", out, "--cron", "0 2 29 2 *", ...flags);
const listed = async (name) => JSON.parse((await schedule("list", name, "--json")).stdout)[0];
const nightsIn = (out) => JSON.parse(readFileSync(join(cluster.folder, out, "nights.json"), "utf8")).nights;
const write = (name, content) => {
  mkdirSync(dirname(join(cluster.folder, name)), { recursive: true });
  writeFileSync(join(cluster.folder, name), content);
};
const night = async (name, code = 0) => {
  const ended = await schedule("trigger", name, "--wait");
  expect(ended.code, ended.stderr + ended.stdout).toBe(code);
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
  metrics = `127.0.0.1:${(await freePorts(1))[0]}`;
  await cluster.worker(["--root", cluster.url(""), "--root", cluster.folder, "--metrics", metrics]);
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

test("a mistyped input shows in the night's exit code, the list and the metrics", async () => {
  await create("early", cluster.url("inn"), cluster.url("early"), "--settle", "0");
  expect(await night("early", 3)).toMatch(/^0 new or changed files.*\nAn input is missing or empty: .*inn/);
  const list = await schedule("list", "early", "--check");
  expect([list.code, list.stdout]).toEqual([3, expect.stringMatching(/ warning .*\nearly: An input is missing/)]);
  const served = await (await fetch(`http://${metrics}/metrics`)).text();
  expect(served).toMatch(/^fitmill_nights\{(?=.*outcome="warning").*schedule="early".*\} 1$/m);
  expect(served).toMatch(/^fitmill_night_problems\{.*schedule="early".*\} 1$/m);
  expect(served).toMatch(/^fitmill_night_last_success_seconds\{.*schedule="early".*\} \d{10}$/m);
});

test("a recipe is changed, with a warning of what it costs, and a file's rows are dropped", async () => {
  for (const at of [1, 2, 3]) write(`edited/${at}.txt`, lineText(at));
  write("other.yaml", `${LINE_MODEL}read: {sigma: false}\n`);
  await create("edited", "edited", "edited-fits", "--settle", "0");
  await night("edited");
  expect(await schedule("drop", "edited", "edited/1.txt")).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/still among/),
  });
  expect(await schedule("drop", "edited", "edited/9.txt")).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/no rows of/),
  });
  for (const at of [1, 2]) rmSync(join(cluster.folder, `edited/${at}.txt`));
  expect((await schedule("drop", "edited", "edited/1.txt")).stdout).toMatch(/drops 1 row/);
  expect((await schedule("update", "edited", "other.yaml")).stderr).toMatch(/\(1, such as edited\/2\.txt\)/);
  expect(await night("edited", 3)).toMatch(/1 row was dropped: edited\/2\.txt .*other read options/);
  expect(await intercepts("edited-fits")).toEqual([["3.txt", 3]]);
  expect(nightsIn("edited-fits")[1].dropped.map(({ source }) => source)).toEqual(["edited/1.txt", "edited/2.txt"]);
});

test("a night that fails before its run shows in status, the list and nights.json, until the recipe is given again", async () => {
  write("broken/a.txt", lineText(1));
  await create("broken", "broken", "broken-fits", "--settle", "0");
  await night("broken");
  write("broken-fits/fitmill-schedule/requests/broken.json", "junk");
  await night("broken", 2);
  const [good, bad] = nightsIn("broken-fits");
  expect(bad).toMatchObject({ outcome: "failed", problems: [expect.stringMatching(/missing or damaged/)] });
  const status = JSON.parse((await cluster.fitmill("status", "broken-fits", "--json", ...cluster.on)).stdout);
  expect(status).toMatchObject({
    state: "failed",
    schedules: [{ problems: bad.problems, lastSuccess: good.finished }],
  });
  expect((await schedule("list", "broken", "--check")).code).toBe(1);
  await schedule("update", "broken", "line.yaml", "broken", "--settle", "0");
  await night("broken");
});

test("a night that hangs is stopped at its time limit, and one that it displaced is on record", async () => {
  write("hung/a.txt", lineText(1));
  // There is no GPU worker, so the fits wait for ever.
  await create("hung", "hung", "hung-fits", "--settle", "0", "--device", "opencl", "--time-limit", "0.002");
  const handle = cluster.client.schedule.getHandle("fitmill-schedule-hung");
  await handle.trigger("SKIP");
  await until(async () => (await handle.describe()).info.runningActions.length > 0);
  await handle.trigger("SKIP");
  await until(async () => (await handle.describe()).info.runningActions.length === 0);
  expect(nightsIn("hung-fits")).toMatchObject([
    { outcome: "skipped", count: 1 },
    { outcome: "failed", problems: ["The night was stopped at its time limit of 8 seconds."] },
  ]);
});

test("a night that no worker took is shown as waiting, and a later night records it", async () => {
  write("late/a.txt", lineText(1));
  await create("late", "late", "late-fits", "--settle", "0");
  const handle = cluster.client.schedule.getHandle("fitmill-schedule-late");
  const sendTo = async (taskQueue) => {
    await handle.update((stored) => ({ ...stored, action: { ...stored.action, taskQueue } }));
    await until(async () => (await handle.describe()).action.taskQueue === taskQueue);
  };
  await sendTo("nobody");
  await handle.trigger("SKIP");
  const waiting = await until(async () => (await handle.describe()).info.runningActions[0]);
  await sleep(10_000);
  expect(await listed("late")).toMatchObject({ outcome: "waiting", running: true, lastSuccess: null });
  await cluster.client.workflow.getHandle(waiting.workflow.workflowId).terminate();
  await sendTo("fitmill-cpu");
  await night("late", 3);
  expect(nightsIn("late-fits").map(({ outcome }) => outcome)).toEqual(["failed", "warning"]);
});

test("a schedule that the first release made goes on", async () => {
  const stored = await restoreSchedule("schedule-1", join(cluster.folder, "first"));
  const scheduleId = "fitmill-schedule-first";
  stored.action.args[0].schedule.name = "first";
  stored.action.workflowId = scheduleId;
  const requests = join(cluster.folder, "first/out/fitmill-work/schedules");
  renameSync(join(requests, "lines.json"), join(requests, "first.json"));
  await cluster.client.schedule.create({ ...stored, scheduleId, spec: { cronExpressions: [stored.memo.cron] } });
  expect(await night("first")).toMatch(/^0 new or changed files: 3 spectra fitted/);
  expect(rounded((await columnsOf(stored.memo.out)).bg_intercept)).toEqual([1, 2, 3]);
});

test("a day of the month and a day of the week each start a night, as in cron", async () => {
  await create("days", "local", "days", "--cron", "0 4 13 * FRI");
  const handle = cluster.client.schedule.getHandle("fitmill-schedule-days");
  const times = (await handle.describe()).info.nextActionTimes;
  await handle.delete();
  const days = Array.from({ length: 100 }, (_, day) => new Date(times[0].getTime() + day * 86_400_000));
  expect(times).toEqual(days.filter((day) => day.getUTCDate() === 13 || day.getUTCDay() === 5).slice(0, times.length));
  expect(times.length).toBeGreaterThan(5);
});

test("schedules are listed, paused, resumed and deleted, and bad ones are refused", async () => {
  const paris = async () => JSON.parse((await schedule("list", "--json")).stdout).find(({ name }) => name === "paris");
  await create("paris", "local", "paris", "--time-zone", "Europe/Paris");
  expect(await until(paris)).toMatchObject({ paused: false, next: expect.stringMatching(/-02-29T01:00:00/) });
  await schedule("pause", "paris");
  expect(await paris()).toMatchObject({ paused: true, next: null });
  await schedule("resume", "paris");
  expect(await paris()).toMatchObject({ paused: false });
  const refusals = await Promise.all([
    create("paris", "local", "other"),
    create("zone", "local", "other", "--time-zone", "Mars/Olympus"),
    create("cron", "local", "other", "--cron", "at dusk"),
    create("limit", "local", "other", "--time-limit", "0"),
    schedule("pause", "unknown"),
  ]);
  expect(refusals.map(({ code }) => code)).toEqual([2, 2, 2, 2, 2]);
  await schedule("delete", "paris");
  expect(await paris()).toBeUndefined();
});
