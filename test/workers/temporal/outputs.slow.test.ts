import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { lineValue, npy } from "../../activities/fixtures.js";
import { parseCsv } from "../../cli/sandbox.js";
import { commits, type Fault, startProxy } from "../../shared/storage/stores/s3-proxy.js";
import { startCluster, until } from "./fixtures.js";

/** Longer than the SDK's own attempts last. `FITMILL_TEST_OUTAGE_SECONDS=60` tries a real outage. */
const OUTAGE_MS = 1000 * Number(process.env.FITMILL_TEST_OUTAGE_SECONDS ?? 2.5);

let cluster: Awaited<ReturnType<typeof startCluster>>;
let proxy: Awaited<ReturnType<typeof startProxy>>;

beforeAll(async () => {
  cluster = await startCluster();
  proxy = await startProxy(cluster.s3.endpoint);
  await cluster.put(
    "data/lines.npy",
    npy(4, 8, (row, point) => lineValue(row, 2, point)),
  );
  for (const type of ["linear", "constant"])
    writeFileSync(
      join(cluster.folder, `${type}.json`),
      JSON.stringify({ data: cluster.url("data"), model: { bg: { type } } }),
    );
});
afterEach(async () => {
  await cluster.stopCommands();
  proxy.reset();
});
afterAll(async () => {
  proxy?.close();
  await cluster?.dispose();
});

const run = (type: string, out: string, flags: string[] = [], env = {}) =>
  cluster.start(["run", `${type}.json`, "--out", cluster.url(out), "--device", "js", ...flags], env);

async function intercepts(out: string): Promise<number[]> {
  const { stdout, stderr } = await cluster.fitmill("export", cluster.url(out));
  expect(stderr).toBe("");
  return parseCsv(stdout).map((row) => Math.round(1e6 * Number(row.bg_intercept)) / 1e6 + 0);
}

test("a cluster run keeps a local one out, and once cancelled, its write on the way replaces nothing", async () => {
  // The newer run writes the very bytes that were there, which a condition on the old content alone would let through.
  expect((await run("linear", "late").ended).code).toBe(0);
  const worker = await cluster.worker([], proxy.env);
  const held = proxy.hold(commits("late/results.parquet"));
  await run("constant", "late", ["--detach", ...cluster.on]).ended;
  const { release } = await held;
  expect
    .soft(await run("linear", "late").ended)
    .toMatchObject({ code: 2, stderr: expect.stringMatching(/Another run \(on a cluster/) });

  worker.child.kill("SIGSTOP");
  await cluster.fitmill("cancel", cluster.url("late"), ...cluster.on);
  expect(await run("linear", "late").ended).toMatchObject({ code: 0 });
  await release();
  worker.child.kill("SIGCONT");
  expect(await intercepts("late")).toEqual([0, 1, 2, 3]);
});

test("a local run that was taken for dead stops, and leaves the newer run's files", async () => {
  const held = proxy.hold(({ method, url }) => method === "PUT" && url.includes("/parts/"));
  const older = run("constant", "lost", [], proxy.env);
  const { release } = await held;
  // As another host does when the claim has lapsed.
  for (const key of await cluster.keys("lost/fitmill-work/"))
    if (/\.(lock|lease)$/.test(key)) await cluster.delete(key);
  expect((await run("linear", "lost").ended).code).toBe(0);
  await release();
  expect
    .soft(await older.ended)
    .toMatchObject({ code: 1, stderr: expect.stringMatching(/A later run has taken over/) });
  expect(await intercepts("lost")).toEqual([0, 1, 2, 3]);
});

test("a run without Temporal sits out SlowDown and cut connections, and says so", {
  timeout: 120_000 + 2 * OUTAGE_MS,
}, async () => {
  let outage: { fault: Fault; until: number } | undefined;
  /** Each begins with the first request to fetch such a key. */
  const faults = new Map<string, Fault>([
    ["data/lines.npy", { status: 503, code: "SlowDown" }],
    ["/chunks/", "cut"],
  ]);
  proxy.decide = ({ method, url }) => {
    for (const [key, fault] of faults)
      if (method === "GET" && url.includes(key) && faults.delete(key))
        outage = { fault, until: Date.now() + OUTAGE_MS };
    return Date.now() < outage?.until ? outage.fault : undefined;
  };
  const ended = await run("linear", "outages", [], proxy.env).ended;
  expect(ended).toMatchObject({ code: 0, stderr: expect.stringContaining("Waiting for the store: s3://fitmill (") });
  expect([faults.size, await intercepts("outages")]).toEqual([0, [0, 1, 2, 3]]);
});

test("Ctrl-C ends a run that waits for the store", async () => {
  let isDown = false;
  proxy.decide = ({ url }) => {
    isDown ||= url.includes("/chunks/");
    return isDown ? "drop" : undefined;
  };
  const command = run("linear", "interrupted", [], proxy.env);
  await until(() => command.output.stderr.includes("Waiting for the store") || command.child.exitCode !== null);
  command.child.kill("SIGINT");
  await command.ended;
  expect(command.child.signalCode).toBe("SIGINT");
});
