import type { Dialect } from "../codegen/render.js";
import type { Precision } from "../kernel.js";

/** OpenCL C in the program's own type `real`, which has this precision. */
export function pointDialect(precision: Precision): Dialect {
  const suffix = precision === "single" ? "f" : "";
  return {
    types: {
      value: "const real",
      sum: "real",
      condition: "const int",
      angle: "const real",
      faddeeva: "const voigt_parts",
      counter: "int",
    },
    operations: { abs: (a) => `fabs(${a})` },
    functionPrefix: "",
    literal: (value) => {
      const held = precision === "single" ? Math.fround(value) : value;
      if (Number.isFinite(held)) return `${held.toExponential()}${suffix}`;
      return Number.isNaN(held) ? "NAN" : held > 0 ? "INFINITY" : "-INFINITY";
    },
    broadcast: (scalar) => scalar,
    scalar: (value) => value,
    gather: (array, position) => `${array}[(int)${position}]`,
    external: (number, inputs) => `scalar_external${number}(${inputs.join(", ")})`,
    entry: (array, position) => `${array}[(int)${position}]`,
    atPoint: (run) => `${run}[point]`,
    rounded: (value) => `rounded(${value})`,
  };
}

/** What stands before the names of the double-precision twins of functions in `real`. */
export const DOUBLE_PREFIX = "double_";

/** OpenCL C in doubles, whatever `real` is. It is for code in which contraction is off. */
export const DOUBLE_DIALECT: Dialect = {
  ...pointDialect("double"),
  types: {
    value: "const double",
    sum: "double",
    condition: "const int",
    angle: "const double",
    faddeeva: `const ${DOUBLE_PREFIX}voigt_parts`,
    counter: "int",
  },
  operations: {
    abs: (a) => `fabs(${a})`,
    cap: (a) => `${a} > DBL_MAX ? DBL_MAX : ${a}`,
    faddeeva: (u, a) => `${DOUBLE_PREFIX}faddeeva(${u}, ${a})`,
  },
  rounded: (value) => value,
};
