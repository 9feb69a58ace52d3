import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { cSource } from "../../kernels/cpu/source.js";
import { composeModel } from "../../models/compose.js";
import { withLoss } from "../../solvers/losses.js";
import { hasClang } from "../machine.js";

const peak = (x0) => ({ type: "pseudovoigt", ampli: 1, x0, fwhm: 1, alpha: 0.5 });
const MODELS = {
  "least squares, many parameters": composeModel({ a: peak(0), b: peak(2), c: peak(4) }),
  "a loss, few parameters": withLoss(composeModel({ a: { type: "voigt" } }), { loss: "poisson" }),
  "double precision only": composeModel({ a: { formula: "sin(k * x)", k: 1 } }),
};
const SOURCES = Object.entries(MODELS).map(([name, model]) => ({ name, source: cSource(model).source }));
// The generated functions share their signatures, and each model leaves some of their arguments unused.
const WARNINGS = ["-Wall", "-Wextra", "-Wno-unused-parameter", "-Werror"];
const TARGETS = process.arch === "x64" ? ["-march=x86-64", "-march=haswell", "-march=skylake-avx512"] : ["-O0"];

describe.each(["gcc", ...(hasClang ? ["clang"] : [])])("%s", (compiler) => {
  test.each(SOURCES)("finds nothing to warn of: $name", ({ source }) => {
    for (const [i, target] of TARGETS.entries()) {
      // Some warnings come only from the optimiser, which is slow.
      const stage = i === TARGETS.length - 1 ? ["-O2", "-S", "-o", "-"] : ["-fsyntax-only"];
      const flags = ["-std=gnu11", "-fno-strict-aliasing", target, ...stage, ...WARNINGS, "-x", "c", "-"];
      const { status, stderr } = spawnSync(compiler, flags, {
        input: source,
        encoding: "utf8",
        stdio: ["pipe", "ignore", "pipe"],
      });
      expect({ target, status, stderr }).toEqual({ target, status: 0, stderr: "" });
    }
  });
});

test("those libraries hold every C file of the native back end and of the step", () => {
  for (const folder of ["cpu", "step"].map((name) => new URL(`../../kernels/${name}/`, import.meta.url))) {
    for (const name of readdirSync(folder).filter((file) => /\.[ch]$/.test(file))) {
      const text = readFileSync(new URL(name, folder), "utf8");
      expect(
        SOURCES.some(({ source }) => source.includes(text)),
        name,
      ).toBe(true);
    }
  }
});
