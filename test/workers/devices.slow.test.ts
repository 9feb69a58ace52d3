import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { columnsOf, npy, PEAK, peakValue } from "../activities/fixtures.js";
import { BIN, PROJECT } from "../cli/sandbox.js";
import { worstError } from "../kernels/harness.js";
import { hasOpenCl } from "../kernels/opencl/device.js";
import { buildMockLoader } from "./mock-devices.js";

const folder = mkdtempSync(join(tmpdir(), "fitmill-devices-"));
afterAll(() => rmSync(folder, { recursive: true }));
let loader: string;

function start([program, ...words]: string[], variables: Record<string, string> = {}) {
  const env = { ...process.env, FITMILL_OPENCL_LIBRARY: loader, ...variables };
  return spawnSync(program, words, { cwd: folder, encoding: "utf8", env });
}
const script = (text: string): string[] => [process.execPath, "--input-type=module", "-e", text];
const FLAGS = ["--threads", "3", "--chunk-size", "20", "--out"];
const run = (out: string): string[] => [process.execPath, BIN, "run", "peak.json", "peaks.npy", ...FLAGS, out];
const chi2 = async (out: string) => (await columnsOf(join(folder, out))).chi2;

describe.skipIf(!hasOpenCl)("OpenCL devices", () => {
  beforeAll(() => {
    loader = buildMockLoader(folder);
    writeFileSync(join(folder, "peak.json"), JSON.stringify(PEAK));
    writeFileSync(join(folder, "peaks.npy"), npy(120, 60, peakValue));
    expect(start(run("cpu")).status).toBe(0);
  });

  test.each([
    ["caigxg", "double", [3, 4]],
    ["aci", "double", [2]],
    ["ac", "double", [1]],
    ["a", "double", [0]],
    ["sic", "double", [1]],
    ["sic", "single", [0]],
  ])("of the devices %s, behind a platform that fails, %s precision takes %j", (DEVICES, precision, numbers) => {
    const text = `import { usableDevices } from "${PROJECT}dist/kernels/opencl/devices.js";
      console.log(JSON.stringify(usableDevices("${precision}").map(({ number }) => number)));`;
    expect(JSON.parse(start(script(text), { DEVICES }).stdout)).toEqual(numbers);
  });

  test("the doctor names a platform and a device that fail", () => {
    const variables = { DEVICES: "x", TEMPORAL_ADDRESS: "", TEMPORAL_PROFILE: "" };
    expect(start([process.execPath, BIN, "doctor"], variables)).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/platform 0: clGetDeviceIDs gave[\s\S]*a device of platform 1: clGetDeviceInfo/),
    });
  });

  test("a GPU in exclusive mode is driven by one process, and gives every row", async () => {
    const ended = start([...run("exclusive"), "--device", "opencl"], { EXCLUSIVE: "lock" });
    expect(ended.status, ended.stderr).toBe(0);
    expect(readFileSync(join(folder, "lock"), "utf8")).toMatch(/^xx?$/);
    expect(worstError(await chi2("exclusive"), await chi2("cpu"))).toBeLessThan(1e-8);
  });

  test("a GPU that another program holds is refused, by name", () => {
    const ended = start(["flock", "held", ...run("held-out"), "--device", "opencl"], { EXCLUSIVE: "held" });
    expect(ended).toMatchObject({ status: 2, stderr: expect.stringMatching(/CL_INVALID_DEVICE/) });
  });

  test.each([
    ["cg", "", true],
    ["cs", "", false],
    ["ca", "", false],
    ["ca", "0", true],
  ])("among %s, with FITMILL_GPU=%s, auto finds a GPU to try: %s", (DEVICES, FITMILL_GPU, isFound) => {
    const text = `import { hasGpu } from "${PROJECT}dist/workers/faster-device.js";
      console.log(await hasGpu("double", new AbortController().signal));`;
    expect(start(script(text), { DEVICES, FITMILL_GPU }).stdout.trim()).toBe(String(isFound));
  });

  test("auto fits on a device that wins its trial, and on the processor once that is lost", async () => {
    // The threads are made to look slow, and the device is lost after the first chunk.
    const text = `import { readFileSync, writeFileSync } from "node:fs";
      const load = (path) => import("${PROJECT}dist/" + path + ".js");
      const { newRun, Workspace } = await load("shared/storage/run/workspace");
      const out = process.cwd() + "/auto";
      const recipe = (await load("shared/recipe/recipe")).recipeSchema.parse(JSON.parse(readFileSync("peak.json")));
      const inputs = [{ path: "peaks.npy", baseDir: "." }];
      const spec = (await load("workers/request")).specOf({ recipe, inputs, out, device: "auto", chunkSize: 20 }, 1);
      const run = newRun(out);
      await new Workspace((await load("shared/storage/stores/any-store")).createStore(), run).putSpec(spec);
      const processor = (await load("workers/thread-pool")).startThreadPool(1, out);
      const { trialFit } = processor.activities;
      processor.activities.trialFit = async (...input) => ({ ...(await trialFit(...input)), rows: 1e-3 });
      const findGpus = async () => async () => (await load("workers/device-pool")).startDevicePool(spec, out);
      const pool = (await load("workers/faster-device")).onFasterDevice({ processor, findGpus }, spec, console.log, 0);
      const onProgress = ({ stage, done }) => stage === "fit" && done > 0 && writeFileSync("lost", "");
      const runner = (await load("workers/in-process")).localRunner(pool.activities, 1, { onProgress });
      await (await load("workflows/fit-run")).fitRun(runner, run).finally(pool.close);`;
    writeFileSync(join(folder, "auto.mjs"), text);
    const { stdout, stderr } = start([process.execPath, "auto.mjs"], { LOST: "lost" });
    expect(stdout, stderr).toMatch(/so it is used.\nThe processor takes over.*CL_DEVICE_NOT_AVAILABLE/);
    const { devices } = JSON.parse(readFileSync(join(folder, "auto/manifest.json"), "utf8"));
    expect(devices).toMatchObject([{ backend: "opencl" }, { backend: "cpu" }]);
    expect(worstError(await chi2("auto"), await chi2("cpu"))).toBeLessThan(1e-8);
  });

  const check = (flags: string[], variables = {}) =>
    start([process.execPath, BIN, "check-gpu", "--spectra", "8", ...flags], variables);

  test("check-gpu gives both rates, and finds that PoCL agrees with the processor", () => {
    expect(check([])).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/\d fits a second on one core[\s\S]*\d fits a second in double[\s\S]*same minima/),
    });
  });

  test("check-gpu fails for a device that fails, and refuses one that is not there", () => {
    const failed = check(["--json", "--gpu", "0", "--precision", "single"], { LOST: "peak.json" });
    expect(failed.status).toBe(1);
    expect(JSON.parse(failed.stdout)).toMatchObject({
      precision: "single",
      devices: [{ number: 0, fault: expect.stringMatching(/CL_DEVICE_NOT_AVAILABLE/) }],
    });
    expect(check(["--gpu", "9"])).toMatchObject({ status: 2, stderr: expect.stringMatching(/no OpenCL device 9/) });
  });
});
