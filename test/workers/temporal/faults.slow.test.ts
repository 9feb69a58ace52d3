import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { writeNpy } from "../../../bench/npy-file.js";
import { generatePeaks5, PEAKS5_X, peaks5Recipe } from "../../../bench/peaks5.js";
import { runWorkflowId } from "../../../workers/temporal/client.js";
import { startCluster, until } from "./fixtures.js";

const SPECTRA = 1200;
const CHUNKS = 60;
// JavaScript kernels make the run last long enough to be disturbed.
const FLAGS = ["--device", "js", "--chunk-size", String(SPECTRA / CHUNKS)];

let cluster: Awaited<ReturnType<typeof startCluster>>;
let workers: Awaited<ReturnType<typeof cluster.worker>>[];
let expected: string;

beforeAll(async () => {
  cluster = await startCluster();
  writeNpy(join(cluster.folder, "x.npy"), [PEAKS5_X.length], "<f8", [PEAKS5_X]);
  writeNpy(join(cluster.folder, "y.npy"), [SPECTRA, PEAKS5_X.length], "<f4", [generatePeaks5(SPECTRA).batch.y]);
  writeFileSync(
    join(cluster.folder, "recipe.json"),
    JSON.stringify({ data: { path: "y.npy", x: "x.npy" }, ...peaks5Recipe() }),
  );
  await cluster.fitmill("run", "recipe.json", "--out", "local", "--device", "js");
  expected = (await cluster.fitmill("export", "local")).stdout;
  expect(expected.trim().split("\n")).toHaveLength(SPECTRA + 1);
  workers = await Promise.all([cluster.worker(), cluster.worker()]);
});
afterAll(() => cluster?.dispose());

const submit = (out, ...more) =>
  cluster.start(["run", "recipe.json", "--out", cluster.url(out), ...FLAGS, ...more, ...cluster.on]);
const parts = (out) => cluster.keys(`${out}/fitmill-work/parts/`);

/** Starts a run, and returns once some but not all of its parts are stored. */
async function midRun(out, ...more) {
  const command = submit(out, ...more);
  await until(async () => (await parts(out)).length >= 3);
  expect((await parts(out)).length).toBeLessThan(CHUNKS);
  return command;
}

async function expectEveryRowOnce(out, command) {
  const ended = await command.ended;
  expect(ended.code, ended.stderr).toBe(0);
  expect((await cluster.fitmill("export", cluster.url(out))).stdout === expected).toBe(true);
  return ended;
}

test("kill -9 of a worker", async () => {
  const command = await midRun("killed");
  workers[0].child.kill("SIGKILL");
  workers[0] = await cluster.worker();
  await expectEveryRowOnce("killed", command);
});

test("a stored part truncated", async () => {
  const command = await midRun("truncated");
  const [part] = await parts("truncated");
  await cluster.put(part, (await cluster.get(part)).subarray(0, 500));
  expect((await expectEveryRowOnce("truncated", command)).stderr).toMatch(/damaged/);
});

test("the submitting command killed", async () => {
  (await midRun("orphan")).child.kill("SIGKILL");
  const status = JSON.parse((await cluster.fitmill("status", cluster.url("orphan"), "--json", ...cluster.on)).stdout);
  expect(status.state).not.toMatch(/cancelled|failed/);
  await expectEveryRowOnce("orphan", submit("orphan"));
});

test("cancel stops the work, and the same command resumes", async () => {
  // One task at a time: what is in flight goes on until its next heartbeat, and must not be the whole run.
  const command = await midRun("cancelled", "--window", "1");
  await cluster.client.workflow.getHandle(runWorkflowId(cluster.url("cancelled"))).cancel();
  expect(await command.ended).toMatchObject({ code: 1, stderr: expect.stringMatching(/cancelled/) });
  expect((await parts("cancelled")).length).toBeLessThan(CHUNKS);
  expect((await expectEveryRowOnce("cancelled", submit("cancelled"))).stdout).toMatch(/fits reused/);
});

test("cancel frees the workers from fits that would take hours", async () => {
  const formula = "a * sum(sum(sin(x * j + k) for j in range(9999)) for k in range(9999))";
  const slow = { data: "y.npy", model: { slow: { formula, a: 1 } } };
  writeFileSync(join(cluster.folder, "slow.json"), JSON.stringify(slow));
  const run = cluster.url("slow");
  await cluster.fitmill("run", "slow.json", "--out", run, "--detach", ...FLAGS, ...cluster.on);
  const handle = cluster.client.workflow.getHandle(runWorkflowId(run));
  const isFitting = ({ activityType, lastHeartbeatTime }) => activityType.name === "fitChunk" && lastHeartbeatTime;
  await until(async () => (await handle.describe()).raw.pendingActivities.filter(isFitting).length === workers.length);
  expect((await cluster.fitmill("cancel", run, ...cluster.on)).stdout).toMatch(/Cancelled/);
  // Every slot was taken, so this can finish only if those fits were ended.
  await expectEveryRowOnce("cancelled", submit("cancelled"));
});

test("Temporal restarted", async () => {
  const command = await midRun("restarted");
  await cluster.temporal.stop();
  await sleep(2000);
  await cluster.temporal.restart();
  await expectEveryRowOnce("restarted", command);
});

test("S3 down for 20 s", async () => {
  const command = await midRun("outage");
  await cluster.s3.stop();
  await sleep(20_000);
  await cluster.s3.restart();
  await expectEveryRowOnce("outage", command);
});
