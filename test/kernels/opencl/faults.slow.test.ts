import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { columnsOf, npy, PEAK, peakValue } from "../../activities/fixtures.js";
import { BIN, PROJECT, STACK_FRAME } from "../../cli/sandbox.js";
import { OCLGRIND } from "../../machine.js";
import { worstError } from "../harness.js";
import { buildFaultyLoader, hasOpenCl } from "./device.js";

const folder = mkdtempSync(join(tmpdir(), "fitmill-opencl-"));
afterAll(() => rmSync(folder, { recursive: true }));
let loader: string;

function node(args, env) {
  const variables = { ...process.env, FITMILL_OPENCL_LIBRARY: loader, ...env };
  return spawnSync(process.execPath, args, { cwd: folder, encoding: "utf8", env: variables });
}
const run = (out, env, ...flags) =>
  node([BIN, "run", "peak.json", "peaks.npy", "--out", out, "--threads", "1", ...flags], env);
const chi2 = async (out) => (await columnsOf(join(folder, out))).chi2;
const devicesOf = (out) => JSON.parse(readFileSync(join(folder, out, "manifest.json"), "utf8")).devices;

/** Runs lines of JavaScript that may use the built fitter. */
function script(lines, env) {
  const imports = `import { createFitter } from "${PROJECT}dist/engine/fitter.js";
    import { recipeSchema } from "${PROJECT}dist/shared/recipe/recipe.js";
    const batch = (count, points) => {
      const x = Float64Array.from({ length: points }, (_, i) => i / points);
      const y = Float64Array.from({ length: count * points }, (_, i) => 1 + Math.exp(-x[i % points]) + Math.sin(i * i) / 9);
      return { count, points, axes: { x }, y, variables: {} };
    };`;
  return node(["--input-type=module", "-e", `${imports}\n${lines}`], env);
}

describe.skipIf(!hasOpenCl)("OpenCL", () => {
  beforeAll(() => {
    loader = buildFaultyLoader(folder);
    writeFileSync(join(folder, "peak.json"), JSON.stringify(PEAK));
    writeFileSync(join(folder, "peaks.npy"), npy(300, 60, peakValue));
    run("auto", {});
  });

  test("auto keeps to the native path", () => {
    expect(devicesOf("auto")).toMatchObject([{ backend: "cpu", precision: "double" }]);
  });

  test.each(["little-memory", "small-groups"])("a device with %s gives the same fits", async (FAULT) => {
    expect(run(FAULT, { FAULT }, "--device", "opencl").status).toBe(0);
    expect(worstError(await chi2(FAULT), await chi2("auto"))).toBeLessThan(1e-8);
    expect(devicesOf(FAULT)).toMatchObject([{ backend: "opencl", precision: "double" }]);
  });

  test.each([
    ["bad-build", 2, /could not build the kernel:[\s\S]*oops/],
    ["wrong-sums", 1, /where the CPU gives/],
    ["lost", 1, /clEnqueueNDRangeKernel gave CL_DEVICE_NOT_AVAILABLE/],
    ["no-memory", 1, /CL_MEM_OBJECT_ALLOCATION_FAILURE/],
    ["no-double", 2, /no double precision.*--precision single/],
  ])("%s ends the run with the cause, and no results", (FAULT, status, message) => {
    const ended = run(FAULT, { FAULT }, "--device", "opencl");
    expect(ended).toMatchObject({ status, stderr: expect.stringMatching(message) });
    expect(ended.stderr).not.toMatch(STACK_FRAME);
    expect(existsSync(join(folder, FAULT, "results.parquet"))).toBe(false);
  });

  test("a device without double precision serves when single is asked for", () => {
    expect(run("single", { FAULT: "no-double" }, "--device", "opencl", "--precision", "single").status).toBe(0);
    expect(devicesOf("single")).toMatchObject([{ backend: "opencl", precision: "single" }]);
  });

  test("with no loader, a run is refused and the doctor says what to install", () => {
    const missing = { FITMILL_OPENCL_LIBRARY: "no-such-library.so", TEMPORAL_ADDRESS: "", TEMPORAL_PROFILE: "" };
    expect(run("none", missing, "--device", "opencl")).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/fitmill doctor/),
    });
    expect(node([BIN, "doctor"], missing)).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/-bit vectors[\s\S]*pocl-opencl-icd/),
    });
    const broken = node([BIN, "doctor", "--out", "peak.json/below"], {
      ...missing,
      FITMILL_OPENCL_LIBRARY: loader,
      FAULT: "wrong-sums",
    });
    expect(broken).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/OpenCL device 0 +fault[\s\S]*Store +fault/),
    });
  });

  test.each(["none", "little-memory", "lost", "bad-build"])(
    "handles do not pile up, and all are released, with the fault %s",
    (FAULT) => {
      const { stdout, stderr } = script(
        `const held = (await import("${PROJECT}node_modules/koffi/index.js")).default.load(process.env.FITMILL_OPENCL_LIBRARY).func("int handles_held()");
      let fitter, most = 0;
      try {
        fitter = createFitter(recipeSchema.parse({ model: { f: { formula: "a * exp(-b * x)", a: 1, b: 1 } } }), "opencl");
        for (let chunk = 1; chunk < 40; chunk++) {
          let steps = 0;
          try { fitter.fit([batch(5 * chunk, 50)], () => { if (chunk % 3 === 0 && steps++) throw "cancelled"; }); }
          catch (error) { if (error !== "cancelled") throw error; }
          most = Math.max(most, held());
        }
      } catch (error) { if (error.name !== "DeviceError") throw error; }
      fitter?.dispose();
      console.log(JSON.stringify({ most, left: held() }));`,
        { FAULT },
      );
      expect(stdout, stderr).not.toBe("");
      const { most, left } = JSON.parse(stdout);
      // A context, two programs, 14 kernels, three queues and 25 buffers.
      expect(most).toBeLessThanOrEqual(45);
      if (FAULT === "none") expect(most).toBeGreaterThanOrEqual(20);
      expect(left).toBe(0);
    },
  );

  test("a device that is lost between a batch's rounds gives a DeviceError that names it", () => {
    const { stdout, stderr } = script(
      `const fitter = createFitter(recipeSchema.parse({ model: { f: { formula: "a * exp(-b * x)", a: 1, b: 1 } } }), "opencl");
      const { resident } = fitter.kernel, { solve } = resident;
      resident.solve = (...input) => { console.log("solving"); solve.apply(resident, input); console.log("solved"); };
      try { fitter.fit([batch(200, 50)], () => {}); } catch (error) { console.log(error.name, error.message); }`,
      { FAULT: "lost-in-mid-batch" },
    );
    expect(stdout, stderr).toMatch(/^solving\nDeviceError .+, a [CG]PU .+CL_DEVICE_NOT_AVAILABLE.*\n$/);
  });

  const checks = {
    FITMILL_OPENCL_LIBRARY: OCLGRIND,
    OCLGRIND_DATA_RACES: "1",
    OCLGRIND_UNIFORM_WRITES: "1",
    OCLGRIND_CHECK_API: "1",
  };
  const lacksOclgrind = !existsSync(OCLGRIND);

  test.skipIf(lacksOclgrind).each([
    [2, 7, "double"],
    [5, 300, "double"],
    [12, 70, "double"],
    [60, 67, "double"],
    [4, 70, "single"],
    [23, 65, "single"],
  ])("Oclgrind finds no race or stray access with %i parameters on %i points in %s", (count, points, precision) => {
    const formula = `sum(a[k] / (1 + (99 * (x - k / ${count}))**2) for k in range(${count - 1})) + integral(exp(-b * t) * (1 + x * t), t, 0, 1, 3)`;
    const recipe = {
      model: { f: { formula, a: Array(count - 1).fill(0.1), b: 1 } },
      fit: { precision, max_iterations: count > 9 ? 1 : 20 },
    };
    const { stdout, stderr } = script(
      `const fitter = createFitter(recipeSchema.parse(${JSON.stringify(recipe)}), "opencl");
      const cost = fitter.fit([batch(3, ${points}), batch(1, ${points} + 2)], () => {}).get("cost");
      console.log(fitter.device.description, cost.every(Number.isFinite), fitter.simulate(batch(1, ${points}).axes).every(Number.isFinite));
      fitter.dispose();`,
      checks,
    );
    expect(stderr).toBe("");
    expect(stdout).toMatch(/Oclgrind.* true true\n$/);
  });

  test.skipIf(lacksOclgrind)("Oclgrind finds none with priors, the Poisson loss and smearing", () => {
    const f = { formula: "a * exp(-b * x)", a: 1, b: { value: 1, prior: { mean: 1, sd: 0.3 } } };
    const { stdout, stderr } = script(
      `const fitter = createFitter(recipeSchema.parse(${JSON.stringify({ model: { f }, fit: { loss: "poisson", resolution: true } })}), "opencl");
      const [plain, smeared] = [batch(40, 9), batch(2, 9)];
      smeared.axes.dq = smeared.axes.x.map((x) => x / 50);
      for (const each of [plain, smeared]) console.log(...new Set(fitter.fit([each], () => {}).get("status")));
      fitter.dispose();`,
      checks,
    );
    expect(stderr).toBe("");
    expect(stdout).toBe("converged\nconverged\n");
  });

  test.skipIf(lacksOclgrind)("Oclgrind, as run here, does find a race once the barriers are taken out", () => {
    const { stderr } = script(
      `const { Session } = await import("${PROJECT}dist/kernels/opencl/session.js");
      const { build } = Session.prototype;
      Session.prototype.build = function (source) { return build.call(this, source.replaceAll("barrier(CLK_LOCAL_MEM_FENCE);", "")); };
      createFitter(recipeSchema.parse({ model: { l: { type: "linear" } } }), "opencl").fit([batch(1, 9)], () => {});`,
      { ...checks, OCLGRIND_MAX_ERRORS: "1" },
    );
    expect(stderr).toMatch(/data race/);
  });
});
