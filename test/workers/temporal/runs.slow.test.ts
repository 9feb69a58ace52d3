import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { lineValue, npy } from "../../activities/fixtures.js";
import { LINE_DATA, LINE_MODEL, parseCsv, STACK_FRAME } from "../../cli/sandbox.js";
import { referenceMaps } from "../../engine/fitting.js";
import { hasReferenceData } from "../../reference-data.js";
import { startCluster, until } from "./fixtures.js";

let cluster: Awaited<ReturnType<typeof startCluster>>;
const write = (name, content) => writeFileSync(join(cluster.folder, name), content);
const run = (out, ...args) => cluster.fitmill("run", ...args, "--out", cluster.url(out), ...cluster.on);
const exported = async (out) => (await cluster.fitmill("export", out)).stdout;

beforeAll(async () => {
  cluster = await startCluster();
  write("line.yaml", LINE_MODEL);
  write("line.csv", LINE_DATA);
});
afterAll(() => cluster?.dispose());

test("with no worker a run says so, unless it is detached; then it waits, and can be withdrawn", async () => {
  const [refused, queued] = await Promise.all([
    run("none", "line.yaml", "line.csv"),
    run("queued", "line.yaml", "line.csv", "--detach"),
  ]);
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringMatching(/No worker polls the queue fitmill-cpu/) });
  expect(refused.stderr).not.toMatch(STACK_FRAME);
  expect(queued).toMatchObject({ code: 0, stderr: expect.stringMatching(/The run waits/) });
  const other = await run("queued", "line.yaml", "line.csv", "--chunk-size", "1");
  expect(other).toMatchObject({ code: 2, stderr: expect.stringMatching(/Another run is writing/) });
  expect((await cluster.fitmill("cancel", queued.stdout.trim(), ...cluster.on)).stdout).toMatch(/Cancelled/);
  const status = await cluster.fitmill("status", cluster.url("queued"), "--json", ...cluster.on);
  expect(JSON.parse(status.stdout)).toMatchObject({ state: "cancelled", workers: { cpu: 0 } });
});

test.skipIf(!hasReferenceData)("a real map gives the same rows in process and on two workers", async () => {
  const workers = await Promise.all([cluster.worker(), cluster.worker()]);
  const { path, recipe } = referenceMaps().find(({ file }) => file.includes("streamline"));
  write("map.json", JSON.stringify({ data: path, ...recipe }));
  expect((await cluster.fitmill("run", "map.json", "--out", "local")).code).toBe(0);
  expect((await run("map", "map.json", "--chunk-size", "50")).code).toBe(0);
  const rows = await exported("local");
  expect(parseCsv(rows)).toHaveLength(2205);
  expect(await exported(cluster.url("map"))).toBe(rows);
  for (const { output } of workers) expect(output.stderr).toMatch(/"activityType":"fitChunk"/);
  await cluster.stopCommands();
});

test("a worker logs JSON, serves metrics, keeps to its roots, leaks no secret and stops cleanly", async () => {
  const probe = createServer().listen(0, "127.0.0.1");
  const port = (await until(() => probe.address())).port;
  await new Promise((resolve) => probe.close(resolve));
  mkdirSync(join(cluster.folder, "shared"));
  write("shared/line.csv", LINE_DATA);
  write("shared/bad.csv", "x,y\n1,2\n2,oops,4\n");
  const roots = ["--root", cluster.url("ours"), "--root", "shared"];
  const worker = await cluster.worker([...roots, "--metrics", `127.0.0.1:${port}`]);

  const partly = await run("ours/a", "line.yaml", "shared/*.csv", "--shared-fs");
  expect(partly).toMatchObject({ code: 3, stderr: expect.stringMatching(/bad\.csv, line 3/) });
  expect(Number(parseCsv(await exported(cluster.url("ours/a")))[0].line_slope)).toBeCloseTo(1.8, 9);
  expect(await (await fetch(`http://127.0.0.1:${port}/metrics`)).text()).toMatch(/fitmill_spectra_fitted\S* 1\n/);

  const outside = await Promise.all([
    run("ours/b", "line.yaml", "line.csv", "--shared-fs"),
    run("ours-too", "line.yaml", "line.csv"),
  ]);
  for (const refused of outside) expect(refused).toMatchObject({ code: 2, stderr: expect.stringMatching(/root/) });

  worker.child.kill("SIGTERM");
  const { code, stderr } = await worker.ended;
  expect(code).toBe(0);
  const log = stderr
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  // Bad input is not tried again.
  const done = log.filter(({ message }) => message === "Task done");
  expect(new Set(done.map(({ attempt }) => attempt))).toEqual(new Set([1]));
  const { id } = JSON.parse((await cluster.fitmill("status", cluster.url("ours/a"), "--json", ...cluster.on)).stdout);
  const history = await cluster.client.workflow.getHandle(id).fetchHistory();
  const payloads = JSON.stringify(history, (_, value) =>
    value?.data && value.metadata ? Buffer.from(value.data, "base64").toString() : value,
  );
  expect(payloads).toContain("ours/a");
  const manifest = String(await cluster.get("ours/a/manifest.json"));
  for (const text of [stderr, payloads, manifest]) expect(text).not.toContain(cluster.env.AWS_SECRET_ACCESS_KEY);
});

test("a chunk that keeps crashing is reported, the rest finish, and the next run tries it again", async () => {
  // A compiler that plants a fault in the kernel, set off by a spectrum that starts with 666.
  const fault = "s/const int points = layout->points;/if (values[layout->measured] == 666) __builtin_trap(); &/";
  writeFileSync(join(cluster.folder, "faulty-cc"), `#!/bin/sh\nulimit -c 0\nsed '${fault}' | cc "$@"\n`, {
    mode: 0o755,
  });
  write(
    "lines.npy",
    npy(6, 8, (row, point) => (row === 2 && point === 0 ? 666 : lineValue(row, 2, point))),
  );
  const worker = await cluster.worker([], {
    FITMILL_CC: join(cluster.folder, "faulty-cc"),
    FITMILL_CACHE_DIR: join(cluster.folder, "cache"),
  });
  const crashed = await run("crash", "line.yaml", "lines.npy", "--chunk-size", "2");
  expect(crashed).toMatchObject({ code: 0, stderr: expect.stringMatching(/kept crashing its worker \(SIG/) });
  const rows = parseCsv(await exported(cluster.url("crash")));
  expect(rows.map(({ status }) => status)).toEqual([
    "converged",
    "converged",
    "failed",
    "failed",
    "converged",
    "converged",
  ]);
  expect(rows[3]).toMatchObject({ line_slope: "", reason: expect.stringMatching(/crashing/) });
  expect(worker.child.exitCode).toBe(null);

  await cluster.stopCommands();
  await cluster.worker();
  expect((await run("crash", "line.yaml", "lines.npy", "--chunk-size", "2")).stdout).toMatch(
    /6 converged\n4 fits reused/,
  );
});

test("a study gives the same table on either runner", async () => {
  write("study.yaml", `${LINE_MODEL}study:\n  grid:\n    model.line.slope: [{fixed: 1}, {fixed: 2}]\n`);
  await cluster.fitmill("study", "study.yaml", "lines.npy", "--out", "study");
  await cluster.fitmill("study", "study.yaml", "lines.npy", "--out", cluster.url("study"), ...cluster.on);
  const rows = await exported("study");
  expect(rows.trim().split("\n")).toHaveLength(13);
  expect(await exported(cluster.url("study"))).toBe(rows);
  expect(JSON.parse(readFileSync(join(cluster.folder, "study/summary.json"), "utf8")).study).toEqual(
    JSON.parse(String(await cluster.get("study/summary.json"))).study,
  );
});

test("groups of data sets with a shared parameter give the same rows in process and on a worker", async () => {
  await cluster.worker();
  for (const [name, offset] of Object.entries({ a: 0, b: 3 }))
    write(
      `${name}.npy`,
      npy(6, 8, (row, point) => lineValue(row + offset, row, point)),
    );
  const model = { line: { type: "linear" }, offset: { type: "constant", c: { value: 0, shared: true } } };
  const datasets = { a: { data: "a.npy", model: ["line"] }, b: { data: "b.npy" } };
  write("joint.json", JSON.stringify({ model, datasets }));
  expect((await cluster.fitmill("run", "joint.json", "--out", "joint")).code).toBe(0);
  // Six chunks, so that each pass is a workflow of its own.
  expect((await run("joint", "joint.json", "--chunk-size", "1")).code).toBe(0);
  const rows = await exported("joint");
  expect(Number(parseCsv(rows)[5].offset_c)).toBeCloseTo(3, 9);
  expect(await exported(cluster.url("joint"))).toBe(rows);
  await cluster.stopCommands();
});
