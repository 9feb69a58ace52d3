import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { smearingProgram } from "../../../kernels/opencl/smearing-source.js";
import { solverSource } from "../../../kernels/opencl/solver-source.js";
import { openClProgram } from "../../../kernels/opencl/source.js";
import { composeModel } from "../../../models/compose.js";
import { withLoss } from "../../../solvers/losses.js";
import { hasClang } from "../../machine.js";

const few = withLoss(composeModel({ a: { type: "voigt" } }), { loss: "poisson" });
const many = composeModel({ a: { type: "pseudovoigt" }, b: { type: "pseudovoigt" }, c: { type: "linear" } });
const LIMITS = { largestGroup: 256, localMemory: 32_768, hasDouble: true };
const SOURCES = Object.entries({ few, many }).flatMap(([name, model]) =>
  ["double", "single"].flatMap((precision) => [
    { name: `the model, ${name}, ${precision}`, source: openClProgram(model, precision).source },
    { name: `the step, ${name}, ${precision}`, source: solverSource(model, precision) },
    { name: `smearing, ${name}, ${precision}`, source: smearingProgram(model, precision, LIMITS).source },
  ]),
);
// The generated functions share their signatures and first lines, and each model leaves some of those unused.
const UNUSED = ["parameter", "variable", "function"].map((what) => `-Wno-unused-${what}`);

function check(source: string, ...flags: string[]) {
  const all = ["-x", "cl", "-cl-std=CL1.2", "-fsyntax-only", "-Wall", "-Wextra", ...UNUSED, "-Werror", ...flags, "-"];
  const { status, stderr } = spawnSync("clang", all, { input: source, encoding: "utf8" });
  return { status, stderr };
}

test.skipIf(!hasClang).each(SOURCES)("Clang finds nothing to warn of in $name", ({ source }) => {
  expect(check(source)).toEqual({ status: 0, stderr: "" });
});

test("those programs hold every OpenCL file", () => {
  const folder = new URL("../../../kernels/opencl/cl/", import.meta.url);
  const isHeld = (name) => SOURCES.some(({ source }) => source.includes(readFileSync(new URL(name, folder), "utf8")));
  expect(readdirSync(folder).filter((name) => !isHeld(name))).toEqual([]);
});

test.skipIf(!hasClang)("the programs for a device without doubles have none", () => {
  const limits = { ...LIMITS, hasDouble: false };
  const withoutDoubles = ["-Xclang", "-cl-ext=-cl_khr_fp64"];
  for (const program of [openClProgram, smearingProgram])
    expect(check(program(few, "single", limits).source, ...withoutDoubles)).toEqual({ status: 0, stderr: "" });
  expect(check(openClProgram(few, "single").source, ...withoutDoubles).status).toBe(1);
});

test("a long template adds nothing to the 64 KiB of constants that a device must allow", () => {
  const x = Array.from({ length: 20_000 }, (_, i) => i);
  const { source, lookups } = openClProgram(composeModel({ t: { type: "template", x, y: x.map(Math.sin) } }), "double");
  expect(lookups).toHaveLength(3 * x.length);
  expect(source).not.toMatch(/^\s*(static )?constant /m);
});
