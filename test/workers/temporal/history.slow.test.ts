import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import proto from "@temporalio/proto";
import { DefaultLogger, Runtime, Worker } from "@temporalio/worker";
import { expect, onTestFinished, test, vi } from "vitest";
import { historiesBelow } from "../../../bench/histories.js";
import { runInProcess } from "../../../dist/workers/in-process.js";
import { newRun, Workspace } from "../../../shared/storage/run/workspace.js";
import { createStore } from "../../../shared/storage/stores/any-store.js";
import { columnsOf, LINE, lineValue, npy, rounded } from "../../activities/fixtures.js";
import { PROJECT } from "../../cli/sandbox.js";
import { startCluster, until } from "./fixtures.js";

const RECORDED = fileURLToPath(new URL("../../stored/histories", import.meta.url));
const workflowBundle = { codePath: join(PROJECT, "dist/workflow-bundle.js") };
Runtime.install({ logger: new DefaultLogger("ERROR"), shutdownSignals: [] });

// Runs in flight outlive an upgrade of their workers, so these must replay for good: guard changes with `patched`.
test.each(readdirSync(RECORDED))("the recorded history %s replays", async (name) => {
  const { workflowId, history } = JSON.parse(readFileSync(join(RECORDED, name), "utf8"));
  await expect(
    Worker.runReplayHistory({ workflowBundle }, proto.temporal.api.history.v1.History.fromObject(history), workflowId),
  ).resolves.toBeUndefined();
});

test("a fan-out past its limits uses children and continues as new, and runs each task once", async () => {
  const cluster = await startCluster();
  onTestFinished(cluster.dispose);
  await cluster.worker(["--root", cluster.folder]);
  writeFileSync(
    join(cluster.folder, "lines.npy"),
    npy(23, 8, (row, point) => lineValue(row, 2, point)),
  );
  const run = newRun(join(cluster.folder, "out"));
  const inputs = [{ path: "lines.npy", baseDir: cluster.folder }];
  await new Workspace(createStore(), run).putSpec({ recipe: LINE, inputs, device: "js", parallelism: 1, chunkSize: 1 });
  const limits = { directTasks: 2, tasksAChild: 3, children: 3 };
  const args = [{ run, fitPool: "cpu", window: 4, limits }];
  const result = await cluster.client.workflow.execute("runWorkflow", {
    workflowId: "run",
    taskQueue: "fitmill-cpu",
    args,
  });

  expect(result).toMatchObject({ fitted: 23, reused: 0 });
  expect(rounded((await columnsOf(run.out)).bg_intercept)).toEqual(Array.from({ length: 23 }, (_, row) => row));
  const histories = await historiesBelow(cluster.client, "run");
  const count = (attributes) =>
    histories.flatMap(({ history }) => history.events).filter((event) => attributes(event)).length;
  expect(count((event) => event.workflowExecutionContinuedAsNewEventAttributes)).toBe(2);
  expect(count((event) => event.activityTaskScheduledEventAttributes?.activityType.name === "fitChunk")).toBe(23);

  // RECORD_HISTORIES=NAME adds a run, a branch and a leaf to those that must replay.
  if (!process.env.RECORD_HISTORIES) return;
  for (const [i, role] of ["run", "branch", "leaf"].entries()) {
    const { workflowId, history } = histories[i];
    const anonymous = JSON.parse(JSON.stringify(history), (key, value) => {
      if (key === "identity") return "worker";
      if (key === "data")
        return Buffer.from(Buffer.from(value, "base64").toString().replaceAll(cluster.folder, "/data")).toString(
          "base64",
        );
      return key === "stickyTaskQueue" || (key === "taskQueue" && value.normalName) ? { name: "fitmill-cpu" } : value;
    });
    writeFileSync(
      join(RECORDED, `${process.env.RECORD_HISTORIES}-${role}.json`),
      JSON.stringify({ workflowId, history: anonymous }),
    );
  }
});

test("two workers on S3 aggregate tiles to the bytes of one process, though one is killed at it", async () => {
  const cluster = await startCluster();
  onTestFinished(cluster.dispose);
  for (const [name, value] of Object.entries(cluster.s3.env)) vi.stubEnv(name, value);
  const [doomed] = await Promise.all([cluster.worker(), cluster.worker()]);
  await cluster.put(
    "lines.npy",
    npy(40, 8, (row, point) => lineValue(row, 2 + (row % 3), point)),
  );
  const spec = {
    recipe: LINE,
    inputs: [{ path: cluster.url("lines.npy"), baseDir: "/" }],
    device: "js",
    tileRows: 10,
  } as const;
  const run = newRun(cluster.url("out"));
  await new Workspace(createStore(), run).putSpec({ ...spec, parallelism: 2 });
  const args = [{ run, fitPool: "cpu", window: 4, limits: { directTasks: 2, tasksAChild: 3, children: 3 } }];
  const running = cluster.client.workflow.execute("runWorkflow", { workflowId: "run", taskQueue: "fitmill-cpu", args });
  await until(async () => (await cluster.keys("out/fitmill-work/tiles/")).length > 0);
  doomed.child.kill("SIGKILL");
  await running;

  const local = join(cluster.folder, "local");
  await runInProcess({ ...spec, out: local, threads: 1 });
  for (const name of ["results.parquet", "summary.json"])
    expect((await cluster.get(`out/${name}`)).equals(readFileSync(join(local, name))), name).toBe(true);
  const scheduled = (await historiesBelow(cluster.client, "run"))
    .flatMap(({ history }) => history.events)
    .map((event) => event.activityTaskScheduledEventAttributes?.activityType.name);
  expect(scheduled.filter((name) => name === "writeTile")).toHaveLength(4);
  expect(await cluster.keys("out/fitmill-work/tiles/")).toEqual([]);
});
