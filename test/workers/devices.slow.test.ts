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
});
