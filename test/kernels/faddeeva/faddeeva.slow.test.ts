import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { cSource } from "../../../kernels/cpu/source.js";
import { voigt } from "../../../models/peaks/voigt.js";
import { compiled, worstError } from "../harness.js";
import { hasOpenCl } from "../opencl/device.js";
import { isAvailable, outputOf, TARGETS } from "../targets.js";

const PEERS = JSON.parse(readFileSync(new URL("peer-answers.json", import.meta.url), "utf8"));
const PLANE: number[][] = PEERS.plane;
const [U, A] = [0, 1].map((column) => PLANE.map((point) => point[column]));
/** As fractions of |w| and of |w′|. In double precision most of the value's limit is SciPy's own error. */
const LIMITS = { double: { value: 2e-14, slope: 1e-13 }, single: { value: 1e-6, slope: 2e-5 } };
const SHIFTED = "voigt_k(x1 + u, x2 + a)";

function expectWithinLimits(found: number[][], precision: keyof typeof LIMITS): void {
  expect(found).toHaveLength(PLANE.length);
  const wrong = PLANE.filter(([, , value, size, byU, byA], i) => {
    const valueError = Math.abs(found[i][0] - value) / size;
    const slopeError = Math.hypot(found[i][1] - byU, found[i][2] - byA) / Math.hypot(byU, byA);
    return !(valueError < LIMITS[precision].value && slopeError < LIMITS[precision].slope);
  });
  expect(wrong).toEqual([]);
}

describe.each([
  ["js", "double"],
  ["cpu", "double"],
  ["opencl", "double"],
  ["opencl", "single"],
] as const)("on %s in %s precision", (device, precision) => {
  test.skipIf(device === "opencl" && !hasOpenCl)("voigt_k and its derivatives are right over the plane", () => {
    const { run } = compiled(SHIFTED, { u: 0, a: 0 }, device, precision);
    const values = run("curve", { x1: U, x2: A });
    const found = values.map((value, i) => {
      // With a residual of 1, Jᵀr is the gradient.
      const normal = run("normal", { x1: [U[i]], x2: [A[i]] }, [0, 0], [value - 1]);
      return [value, normal[3], normal[4]];
    });
    expectWithinLimits(found, precision);
  });
});

/** A step of 1 puts neighbours in a vector. A step of 37 mixes the core and both wings in most vectors. */
function program(): string {
  const printed = (type: string, prefix: string, step: number): string => `
  for (int first = 0, lanes = sizeof(${type}) / sizeof(((${type}){0})[0]); first < ${PLANE.length}; first += lanes) {
    ${type} u = {0}, a = {0};
    for (int lane = 0; lane < lanes; lane++) {
      const int i = (first + lane) * ${step} % ${PLANE.length};
      u[lane] = all_u[i], a[lane] = all_a[i];
    }
    const ${prefix}voigt_parts w = ${prefix}faddeeva(u, a);
    for (int lane = 0; lane < lanes; lane++)
      printf("${type} ${step} %d %.17g %.17g %.17g\\n", (first + lane) * ${step} % ${PLANE.length}, w.value[lane], w.by_u[lane], w.by_a[lane]);
  }`;
  return `#include <stdio.h>
${cSource(compiled(SHIFTED, { u: 0, a: 0 }).model).source}
int main(void) {
  static const double all_u[] = {${U}}, all_a[] = {${A}};
  ${[1, 37].map((step) => printed("vec", "v_", step) + printed("fvec", "f_", step)).join("")}
}`;
}

test.for(TARGETS)("with $name, each lane is right in both precisions", (target, { skip }) => {
  skip(!isAvailable(target));
  const lines = outputOf(program(), target).split("\n");
  for (const run of ["vec 1 ", "vec 37 ", "fvec 1 ", "fvec 37 "]) {
    const rows = lines.filter((line) => line.startsWith(run)).map((line) => line.split(" ").slice(2).map(Number));
    const found = rows.sort((p, q) => p[0] - q[0]).map((row) => row.slice(1));
    expectWithinLimits(found, run.startsWith("vec") ? "double" : "single");
  }
});

test.for(["js", "cpu"])("on %s the peak is SciPy's voigt_profile, from a Gaussian to a Lorentzian", (device) => {
  const { run } = compiled(voigt.formula, { ampli: 1, x0: 0, fwhm_g: 1, fwhm_l: 1 }, device);
  for (const { fwhm_g, fwhm_l, x, y } of PEERS.profiles)
    expect(worstError(run("curve", x, [1, 0, fwhm_g, fwhm_l]), y, 0.01), `${fwhm_g}, ${fwhm_l}`).toBeLessThan(1e-13);
});

test("far wings keep their own digits, however small the Lorentzian part is", () => {
  const wings = PLANE.filter(([u, a]) => Math.abs(u) > 10 && a > 0);
  const found = compiled(SHIFTED, { u: 0, a: 0 }, "cpu").run("curve", {
    x1: wings.map(([u]) => u),
    x2: wings.map(([, a]) => a),
  });
  const expected = wings.map(([, , value]) => value);
  expect(worstError(found, expected)).toBeLessThan(1e-13);
});

test.for(["js", "cpu"])("on %s voigt_k goes on a little below the real axis, and is NaN further down", (device) => {
  const [below, farBelow, unknown] = compiled("voigt_k(0, x)", {}, device).run("curve", [-1, -1.5, NaN]);
  // w(−i) = e·erfc(−1).
  expect(below / (Math.E * 1.842700792949715)).toBeCloseTo(1, 8);
  expect([farBelow, unknown]).toEqual([NaN, NaN]);
});

test.for(["js", "cpu"])("on %s voigt_k serves in constants, conditions and integrals", (device) => {
  const formula = "where(voigt_k(0, 0) > 0.5, x, 0) * integral(voigt_k(t, a), t, 0, 1) * voigt_k(1, 0)";
  const { run, gradient } = compiled(formula, { a: 0 }, device);
  // At a = 0 the integrand is exp(−t²), and its derivative by a integrates to −Im w(1), which is −2/√π times Dawson's F(1).
  expect(run("curve", [Math.E])[0]).toBeCloseTo(0.746824132812427, 13);
  expect(gradient(Math.E)[0]).toBeCloseTo((-2 / Math.sqrt(Math.PI)) * 0.5380795069127684, 13);
});
