import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { hostname } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { npy } from "../../activities/fixtures.js";
import { PROJECT, parseCsv } from "../../cli/sandbox.js";
import { hasOpenCl } from "../../kernels/opencl/device.js";
import { buildMockLoader } from "../mock-devices.js";
import { startCluster } from "./fixtures.js";

const FILES = 6;
const WIDTH = 4;
const RECIPE = { model: { p: { type: "peak", a: 8, c: 19, w: 3 } } };
const OURS = { FITMILL_MODEL_PATH: "ours" };

let cluster: Awaited<ReturnType<typeof startCluster>>;
let good: Awaited<ReturnType<typeof cluster.worker>>;
let expected: string;

function writeModel(folder: string, scale: number): void {
  const table = '[["a", "", 1, [0, inf], "", ""], ["c", "", 0, [-inf, inf], "", ""], ["w", "", 1, [0, inf], "", ""]]';
  const curve = `double curve(double x, double a, double c, double w) { double u = ${scale} * (x - c) / w; return a / (1 + u * u); }`;
  mkdirSync(join(cluster.folder, folder));
  writeFileSync(join(cluster.folder, folder, "peak.c"), `/* fitmill\nparameters = ${table}\n*/\n${curve}\n`);
}

const run = (out: string, ...flags: string[]) =>
  cluster.start(["run", "peak.json", cluster.url("in"), "--out", out, "--chunk-size", "2", ...flags], OURS).ended;
const nameOf = ({ child }) => `${child.pid}@${hostname()}`;
const stop = (...workers) => Promise.all(workers.map(({ child, ended }) => child.kill("SIGTERM") && ended));

beforeAll(async () => {
  cluster = await startCluster();
  writeModel("ours", 1);
  writeModel("theirs", 2);
  writeFileSync(join(cluster.folder, "peak.json"), JSON.stringify(RECIPE));
  for (let file = 0; file < FILES; file++) {
    const value = (row, x) => (10 + file + row) / (1 + ((x - 20) / WIDTH) ** 2) + 0.01 * Math.sin(7 * x + row);
    await cluster.put(`in/${file}.npy`, npy(8, 40, value));
  }
  await run("local");
  expected = (await cluster.fitmill("export", "local")).stdout;
  expect(parseCsv(expected)).toHaveLength(8 * FILES);
  for (const { p_w } of parseCsv(expected)) expect(Number(p_w)).toBeCloseTo(WIDTH, 1);
  good = await cluster.worker([], OURS);
});
afterAll(() => cluster?.dispose());

/** Each bad worker comes with the reason that it must give. */
async function expectRightRowsBeside(out: string, bad: [ReturnType<typeof cluster.worker>, RegExp][]) {
  const workers = await Promise.all(bad.map(([worker]) => worker));
  onTestFinished(async () => void (await stop(...workers)));
  const { code, stderr } = await run(cluster.url(out), ...cluster.on);
  expect(code, stderr).toBe(0);
  expect((await cluster.fitmill("export", cluster.url(out))).stdout).toBe(expected);
  for (const [at, worker] of workers.entries()) {
    const line = stderr.split("\n").find((each) => each.includes(`Worker ${nameOf(worker)} declines`));
    expect(line, stderr).toMatch(bad[at][1]);
    expect(worker.output.stderr).not.toContain("Task done");
  }
  expect(stderr).not.toContain(nameOf(good));
}

test("workers with another copy of a model, with none, or with another engine decline and are named", async () => {
  const other = join(cluster.folder, "other-release");
  for (const name of ["dist", "package.json"]) cpSync(join(PROJECT, name), join(other, name), { recursive: true });
  symlinkSync(join(PROJECT, "node_modules"), join(other, "node_modules"));
  const version = join(other, "dist/engine/version.js");
  writeFileSync(version, readFileSync(version, "utf8").replace(/ENGINE_VERSION = \d+/, "ENGINE_VERSION = 999"));
  await expectRightRowsBeside("code", [
    [cluster.worker([], { FITMILL_MODEL_PATH: "theirs" }), /its copy of the model "peak" .* differs/],
    [cluster.worker([], { FITMILL_MODEL_PATH: "" }), /it has no model "peak"/],
    [cluster.worker([], OURS, join(other, "dist/cli/main.js")), /its engine is version 999\./],
  ]);
});

test("workers without the data's root, a compiler, or access to the bucket decline and are named", async () => {
  const denying = createServer((_, response) =>
    response.writeHead(403).end("<Error><Code>AccessDenied</Code></Error>"),
  );
  await once(denying.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void denying.close());
  const denied = { ...OURS, AWS_ENDPOINT_URL_S3: `http://127.0.0.1:${denying.address().port}` };
  await expectRightRowsBeside("means", [
    [cluster.worker(["--root", cluster.url("means")], OURS), /s3:\/\/fitmill\/in is outside its roots/],
    [cluster.worker([], { ...OURS, FITMILL_CC: "/nonexistent/cc" }), /cannot build native kernels.*nonexistent/],
    [cluster.worker([], denied), /access is denied/],
  ]);
});

test("a worker with a wrong key names itself and ends, without saying that it is ready", async () => {
  const worker = cluster.start(["worker", "--root", cluster.url(""), ...cluster.on], { AWS_SECRET_ACCESS_KEY: "no" });
  const { code, stderr } = await worker.ended;
  expect(code).toBe(2);
  expect(stderr).toMatch(`Worker ${nameOf(worker)} cannot use its root s3://fitmill`);
  expect(stderr).not.toContain("Worker ready");
});

test("a run that no worker can serve says why, and leaves nothing in a new output", async () => {
  const { code, stderr } = await run(join(cluster.folder, "elsewhere/out"), ...cluster.on);
  expect(code).toBe(2);
  expect(stderr).toMatch("No worker of the queue fitmill-cpu can serve the run.");
  expect(stderr).toMatch(new RegExp(`Worker ${nameOf(good)} declines the run: .*elsewhere/out is outside its roots`));
  expect(existsSync(join(cluster.folder, "elsewhere"))).toBe(false);

  const flags = ["--out", cluster.url("refused"), "--shared-fs", ...cluster.on];
  const unseen = await cluster.start(["run", "peak.json", "ours", ...flags], OURS).ended;
  expect(unseen).toMatchObject({ code: 2, stderr: expect.stringMatching(/ours is outside its roots/) });
  expect(await cluster.keys("refused")).toEqual([]);
});

test.skipIf(!hasOpenCl)("a device without doubles declines a run in double precision", async () => {
  const env = { ...OURS, FITMILL_OPENCL_LIBRARY: buildMockLoader(cluster.folder), DEVICES: "s" };
  const single = await cluster.worker(["--pool", "gpu"], env);
  const { code, stderr } = await run(cluster.url("doubles"), "--device", "opencl", "--window", "1", ...cluster.on);
  expect(code).toBe(2);
  expect(stderr).toMatch(new RegExp(`Worker ${nameOf(single)} gpu=0 declines the run: .* has no double precision`));
  expect(single.output.stderr).not.toContain("The device failed");
});

test("a queue keeps its runs to its own workers, which fit in JavaScript if none has a compiler", async () => {
  const own = await cluster.worker(["--queue", "raman"], { FITMILL_CC: "/nonexistent/cc" });
  const before = good.output.stderr;
  writeFileSync(join(cluster.folder, "line.json"), JSON.stringify({ model: { line: { type: "linear" } } }));
  const flags = ["--out", cluster.url("raman"), "--queue", "raman", ...cluster.on];
  const { code, stderr } = await cluster.fitmill("run", "line.json", cluster.url("in"), ...flags);
  expect(code, stderr).toBe(0);
  expect(stderr).toMatch(/Fitting in JavaScript/);
  expect(own.output.stderr).toContain('"taskQueue":"raman-cpu"');
  expect(good.output.stderr).toBe(before);
  expect((await cluster.fitmill("doctor", "--queue", "raman", ...cluster.on)).stdout).toMatch(/1 cpu, 0 gpu/);
});

test("a schedule keeps to its queue, and its nights to the model that it was made with", async () => {
  const flags = ["--out", cluster.url("nights"), "--cron", "0 4 1 1 *", "--settle", "0", "--queue", "raman"];
  await cluster.start(["schedule", "create", "maps", "peak.json", cluster.url("in"), ...flags, ...cluster.on], OURS)
    .ended;
  const night = () => cluster.fitmill("schedule", "trigger", "maps", "--wait", ...cluster.on);
  await cluster.worker(["--queue", "raman"], { FITMILL_MODEL_PATH: "theirs" });
  const refused = await night();
  expect(refused.code).not.toBe(0);
  expect(refused.stderr).toMatch(/raman-cpu can serve the run.*its copy of the model "peak" .* differs/s);
  await cluster.worker(["--queue", "raman"], OURS);
  await night();
  expect((await cluster.fitmill("export", cluster.url("nights"))).stdout).toBe(expected);
});

test("runs lists them all, the latest first, or those of one queue", async () => {
  const list = async (...flags) => (await cluster.fitmill("runs", ...flags, ...cluster.on)).stdout;
  const all = JSON.parse(await list("--json"));
  expect(all.slice(0, 3)).toMatchObject([
    { out: cluster.url("nights"), schedule: "maps", state: "finished", fitted: 8 * FILES },
    { out: cluster.url("nights"), schedule: "maps", state: "failed" },
    { out: cluster.url("raman"), queue: "raman", state: "finished", fitted: 8 * FILES },
  ]);
  expect(all.find(({ out }) => out.endsWith("elsewhere/out"))).toMatchObject({
    state: "failed",
    problems: [expect.stringMatching(/outside its roots/)],
  });
  expect(all.at(-1).out).toBe(cluster.url("code"));
  expect((await list("--queue", "fitmill", "--limit", "1")).trim().split("\n")).toEqual([
    expect.stringMatching(/^started +state/),
    expect.stringMatching(/ failed .* fitmill /),
  ]);
});
