import { describe, expect, test } from "vitest";
import { cText } from "../../kernels/c-text.js";
import { cSource } from "../../kernels/cpu/source.js";
import { compiled, linspace, worstError } from "./harness.js";
import { isAvailable, outputOf, TARGETS } from "./targets.js";

/** One unit in the last place of a float, in those of a double. */
const FLOAT_UNIT = 2 ** 29;
const inSingle = (name: string): string => `widen(f_${name}(narrow(x, x)), 1)`;

// Each function against the C library's long double version: [name, ours, exact, x, y, limit in units of 2⁻⁵²·|exact|].
const CASES = [
  ["exp", "v_exp(x)", "expl(u)", "1400 * r - 700", "0", 1.5],
  ["expm1", "v_expm1(x)", "expm1l(u)", "(r - 0.5) * exp(40 * s - 34)", "0", 2.5],
  ["log", "v_log(x)", "logl(u)", "exp((r - 0.5) * exp(27 * s - 20))", "0", 1.5],
  ["log1p", "v_log1p(x)", "log1pl(u)", "expm1((r - 0.5) * exp(40 * s - 37))", "0", 2],
  ["sin", "v_angle(x).sin", "sinl(u)", "(r - 0.5) * exp(40 * s - 20)", "0", 2],
  ["cos", "v_angle(x).cos", "cosl(u)", "(r - 0.5) * exp(40 * s - 20)", "0", 2],
  ["atan2", "v_atan2(x, y)", "atan2l(u, v)", "r - 0.5", "s - 0.5", 2.5],
  // The error of exp(y·log x) grows with the exponent, here up to 10.
  ["pow", "v_pow(x, y)", "powl(u, v)", "exp(4 * r - 2)", "10 * s - 5", 2 + 1.5 * 10],
  ["floor", "v_floor(x) + 0.25", "floorl(u) + 0.25", "(r - 0.5) * exp(30 * s)", "0", 0.1],
  // The exponent, here up to 10, is rounded to a float in base 2.
  ["single exp", inSingle("exp"), "expl(u)", "(float)(20 * r - 10)", "0", 8 * FLOAT_UNIT],
  ["single log", inSingle("log"), "logl(u)", "(float)exp((r - 0.5) * exp(15 * s - 10))", "0", 1.5 * FLOAT_UNIT],
  ["single sqrt", inSingle("sqrt"), "sqrtl(u)", "(float)exp(100 * r - 50)", "0", 0.51 * FLOAT_UNIT],
];
const SPECIAL = [0, 1, -1, 2, -3, 0.5, 800, -800, 1e300, -1e300, Infinity, -Infinity, NaN];
const FORMULA = "a * exp(-x / b) * sin(x * c)**2 + log(b + x) + arctan(x)**c + where(x > 1, sqrt(x - 1), 0) * a";
const START = { a: 2, b: 1.5, c: 1.2 };
const X = linspace(0.1, 3, 16);

/** A program that measures the functions, and runs a whole kernel, on whatever target it is built for. */
function program() {
  const measures = CASES.map(
    ([name, ours, exact, first, second]) => `{
    double worst = 0;
    for (int i = 0; i < 8000; i++) {
      vec x, y;
      for (int lane = 0; lane < LANES; lane++) { double r = drand48(), s = drand48(); x[lane] = ${first}; y[lane] = ${second}; }
      vec result = ${ours};
      for (int lane = 0; lane < LANES; lane++) {
        long double u = x[lane], v = y[lane], exact = ${exact};
        double error = result[lane] == exact ? 0 : fabsl((result[lane] - exact) / exact) * 0x1p52;
        if (!(error <= worst)) worst = isnan(error) ? 1e9 : error;
      }
    }
    printf("\\"${name}\\": %g, ", worst);
  }`,
  );
  const { source, scratchSize } = cSource(compiled(FORMULA, START).model);
  return `#include <math.h>\n#include <stdio.h>\n#include <stdlib.h>\n${source}
${cText("cpu/single-math.h")}
int main(void) {
  printf("{");
  ${measures.join("\n")}
  const fvec edges = f_log((fvec){0, -1, INFINITY, NAN});
  printf("\\"knowsEdges\\": %d, ", edges[0] == -INFINITY && isnan(edges[1]) && edges[2] == INFINITY && isnan(edges[3]));
  static double scratch[${scratchSize}], normal[10], values[] = {${[...X, ...X.map(() => 0), ...X.map(() => 1)]}};
  fitmill_normal(1, (int[]){0}, (double[]){${Object.values(START)}}, &(spectrum_layout){16, 16, 0, 16, 32}, values, normal, 10, scratch);
  for (int i = 0; i < 10; i++) printf("%s%.17g", i ? ", " : "\\"normal\\": [", normal[i]);
  printf("]}");
}`;
}

describe.each(TARGETS)("$name", (target) => {
  test.skipIf(!isAvailable(target))("the functions are within their stated errors, and a kernel is right", () => {
    const measured = JSON.parse(outputOf(program(), target));
    for (const [function_, , , , , limit] of CASES)
      expect(measured[function_], `${function_}`).toBeLessThan(limit as number);
    expect(measured.knowsEdges).toBe(1);
    expect(worstError(measured.normal, compiled(FORMULA, START).run("normal", X))).toBeLessThan(1e-13);
  });
});

test.each(["exp(x1)", "expm1(x1)", "log(x1)", "log1p(x1)", "sin(x1)", "floor(x1)", "x1**x2", "arctan2(x1, x2)"])(
  "%s treats zero, infinity and NaN as JavaScript does",
  (formula) => {
    // Whether (−1)**∞ is 1 or NaN differs between C and JavaScript themselves.
    const pairs = SPECIAL.flatMap((x1) => SPECIAL.map((x2) => [x1, x2])).filter(
      ([x1, x2]) => x1 !== -1 || Math.abs(x2) !== Infinity,
    );
    const axes = { x1: pairs.map(([x1]) => x1), x2: pairs.map(([, x2]) => x2) };
    const [c, js] = ["cpu", "js"].map((device) => compiled(formula, {}, device).run("curve", axes));
    expect(pairs.filter((_, i) => !(worstError([c[i]], [js[i]]) < 1e-12))).toEqual([]);
  },
);
