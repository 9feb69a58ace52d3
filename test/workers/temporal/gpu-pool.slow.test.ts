import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { npy, PEAK, peakValue } from "../../activities/fixtures.js";
import { parseCsv } from "../../cli/sandbox.js";
import { worstError } from "../../kernels/harness.js";
import { buildFaultyLoader, hasOpenCl } from "../../kernels/opencl/device.js";
import { startCluster, until } from "./fixtures.js";

test.skipIf(!hasOpenCl)("chunks go to the GPU pool, and from a failing device to a sound one", async () => {
  const cluster = await startCluster();
  onTestFinished(cluster.dispose);
  writeFileSync(join(cluster.folder, "peak.json"), JSON.stringify(PEAK));
  writeFileSync(join(cluster.folder, "peaks.npy"), npy(200, 60, peakValue));
  const lost = { FITMILL_OPENCL_LIBRARY: buildFaultyLoader(cluster.folder), FAULT: "lost" };
  const [cpu, failing] = await Promise.all([cluster.worker(), cluster.worker(["--pool", "gpu"], lost)]);
  const flags = ["run", "peak.json", "peaks.npy", "--chunk-size", "40", "--out"];
  const run = cluster.start([...flags, cluster.url("gpu"), "--device", "opencl", ...cluster.on]);
  await until(() => failing.output.stderr.includes("CL_DEVICE_NOT_AVAILABLE"));
  const sound = await cluster.worker(["--pool", "gpu", "--gpu", "0"]);
  expect((await run.ended).code).toBe(0);

  expect(JSON.parse(String(await cluster.get("gpu/manifest.json"))).devices).toMatchObject([
    { backend: "opencl", precision: "double" },
  ]);
  const doneBy = ({ output }) =>
    new Set(
      output.stderr
        .split("\n")
        .filter((line) => line.includes("Task done"))
        .map((line) => JSON.parse(line).activityType),
    );
  expect(doneBy(sound)).toEqual(new Set(["fitChunk"]));
  expect([...doneBy(cpu)]).toEqual(expect.arrayContaining(["readSources", "aggregate"]));
  expect(doneBy(cpu)).not.toContain("fitChunk");
  await cluster.fitmill(...flags, "local");
  const chi2 = async (out) => parseCsv((await cluster.fitmill("export", out)).stdout).map((row) => Number(row.chi2));
  expect(worstError(await chi2(cluster.url("gpu")), await chi2("local"))).toBeLessThan(1e-8);
});
