import { execFileSync } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { runWorkflowId, withClient } from "../../../workers/temporal/client.js";
import { runStatus } from "../../../workers/temporal/control.js";
import { lineValue, npy } from "../../activities/fixtures.js";
import { LINE_DATA, parseCsv } from "../../cli/sandbox.js";
import { hasOpenCl } from "../../kernels/opencl/device.js";
import { startCluster, until } from "./fixtures.js";

const SHUTDOWNS = 10;
/** The server's polls last a minute, so after this long a busy worker has not asked for work in over that. */
const BUSY_MS = 80_000;

let cluster: Awaited<ReturnType<typeof startCluster>>;
let worker: Awaited<ReturnType<typeof cluster.worker>>;
let gated: Record<string, string>;
let busyGpu: { since: number; name: string };
let frozen: number | undefined;

function thaw(): void {
  if (frozen) process.kill(frozen, "SIGCONT");
  frozen = undefined;
}

const inFolder = (name: string) => join(cluster.folder, name);
const statusOf = (out: string) => runStatus(cluster.url(out), cluster.temporal.address);
const handleOf = (out: string) => cluster.client.workflow.getHandle(runWorkflowId(cluster.url(out)));
const submit = (out: string, ...args: string[]) =>
  cluster.fitmill("run", ...args, "--out", cluster.url(out), "--detach", ...cluster.on);

/** Returns the task once that worker is fitting it. */
const fitting = (out: string, { child }: typeof worker) =>
  until(async () =>
    (await handleOf(out).describe()).raw.pendingActivities.find(
      ({ activityType, state, lastWorkerIdentity }) =>
        activityType.name === "fitChunk" && state === 2 && lastWorkerIdentity.startsWith(`${child.pid}@`),
    ),
  );

beforeAll(async () => {
  cluster = await startCluster();
  vi.stubEnv("TEMPORAL_CONFIG_FILE", cluster.env.TEMPORAL_CONFIG_FILE);
  // While the gate is there this compiler waits, which makes a task long at no cost.
  const compiler = `#!/bin/sh\nwhile [ -e "$GATE" ]; do sleep 1; done\nexec cc "$@"\n`;
  writeFileSync(inFolder("gated-cc"), compiler, { mode: 0o755 });
  gated = { FITMILL_CC: inFolder("gated-cc"), FITMILL_CACHE_DIR: inFolder("cache"), GATE: inFolder("gate") };
  writeFileSync(inFolder("line.csv"), LINE_DATA);
  writeFileSync(inFolder("line.yaml"), "model:\n  line: {formula: a + b * x + 0 * c, a: 1, b: 1, c: {fixed: 1}}\n");
  worker = await cluster.worker(["--grace", "0"], gated);
});
afterAll(() => {
  thaw();
  return cluster?.dispose();
});

test.skipIf(!hasOpenCl)("a GPU worker is given a task that it does not finish", async () => {
  const gpu = await cluster.worker(["--pool", "gpu"]);
  frozen = Number(execFileSync("ps", ["-o", "pid=", "--ppid", String(gpu.child.pid)]));
  process.kill(frozen, "SIGSTOP");
  await submit("gpu", "line.yaml", "line.csv", "--device", "opencl");
  await fitting("gpu", gpu);
  busyGpu = { since: Date.now(), name: `${gpu.child.pid}@${hostname()} gpu=0` };
  expect((await statusOf("gpu")).workerList).toContainEqual(expect.objectContaining({ name: busyGpu.name, tasks: 1 }));
});

test("ten clean shutdowns during one task use up no attempts, and add nothing to the history", async () => {
  writeFileSync(gated.GATE, "");
  await submit("long", "line.yaml", "line.csv");
  await fitting("long", worker);
  const { historyLength } = await handleOf("long").describe();
  for (let shutdown = 0; shutdown < SHUTDOWNS; shutdown++) {
    worker.child.kill("SIGTERM");
    expect((await worker.ended).code).toBe(0);
    if (shutdown === 0)
      expect((await statusOf("long")).waitingFor).toEqual([expect.stringMatching(/^No worker polls/)]);
    worker = await cluster.worker(["--grace", "0"], gated);
    expect((await fitting("long", worker)).attempt).toBe(shutdown + 2);
  }
  expect((await handleOf("long").describe()).historyLength).toBe(historyLength);
});

test.skipIf(!hasOpenCl)("a busy GPU pool is not taken for none, whatever the client's clock says", async () => {
  await sleep(Math.max(0, busyGpu.since + BUSY_MS - Date.now()));
  onTestFinished(thaw);
  const now = Date.now;
  const ahead = vi.spyOn(Date, "now").mockImplementation(() => now() + 3_600_000);
  onTestFinished(() => ahead.mockRestore());
  expect(await statusOf("gpu")).toMatchObject({ state: "running", workers: { cpu: 1, gpu: 1 }, waitingFor: [] });
});

test("an outage of Temporal uses up none either, and the run ends with the right row", async () => {
  const { heartbeatTimeout } = (await fitting("long", worker)).activityOptions;
  // A call that is still being retried when its connection is closed must not throw from a timer.
  await withClient(cluster.temporal.address, async (client) => {
    await cluster.temporal.stop();
    client.workflow
      .getHandle("any")
      .describe()
      .catch(() => {});
    await sleep(500);
  });
  await sleep(1000 * Number(heartbeatTimeout.seconds));
  await cluster.temporal.restart();
  const record = await until(async () => {
    const task = await fitting("long", worker).catch(() => undefined);
    const beat = task && JSON.parse(Buffer.from(task.heartbeatDetails.payloads[0].data).toString());
    return beat?.attempt > SHUTDOWNS + 1 && beat.lost.length === 0 && beat;
  });
  expect(record.faults).toBe(0);
  await sleep(5000);
  expect((await statusOf("long")).workers.cpu).toBe(1);

  rmSync(gated.GATE);
  expect(await handleOf("long").result()).toMatchObject({ fitted: 1, notices: [] });
  const [row] = parseCsv((await cluster.fitmill("export", cluster.url("long"))).stdout);
  expect(Number(row.line_a)).toBeCloseTo(1.3, 9);
  expect(Number(row.line_b)).toBeCloseTo(1.8, 9);
});

test("status gives the rate, the time left, each worker, and what the run waits for", async () => {
  writeFileSync(
    inFolder("lines.npy"),
    npy(60, 8, (row, point) => lineValue(row, 2, point)),
  );
  await submit("watched", "line.yaml", "lines.npy", "--chunk-size", "1", "--window", "1");
  const query = () => handleOf("watched").query("state");
  await until(async () => (await query()).progress?.stage === "fit" && (await query()).progress.done > 0);
  await cluster.s3.stop();
  await until(async () => (await sleep(1000, await statusOf("watched"))).waitingFor.join().includes("the store"));
  const { progress, rate, secondsLeft } = await statusOf("watched");
  const seconds = (Date.now() - (await query()).stageStarted) / 1000;
  expect(rate * seconds).toBeGreaterThanOrEqual(progress.done);
  expect(rate * secondsLeft).toBeCloseTo(60 - progress.done, 6);
  const { stdout } = await cluster.fitmill("status", cluster.url("watched"), ...cluster.on);
  expect(stdout).toMatch(/^rate +[\d.]+ spectra\/s, .* left in this stage\nwaiting +Waiting for the store/m);
  expect(stdout).toMatch(new RegExp(`${worker.child.pid}@\\S+ +cpu +1 slot +1 task of this run, the oldest for \\d`));

  // Temporal itself lists a dead worker for minutes.
  worker.child.kill("SIGKILL");
  await sleep(15_000);
  expect((await statusOf("watched")).workers.cpu).toBe(0);
});
