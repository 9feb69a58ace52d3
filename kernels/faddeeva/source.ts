import { cText } from "../c-text.js";
import type { Graph } from "../graph/graph.js";
import type { Precision } from "../kernel.js";
import { APPROXIMATIONS } from "./approximations.js";

type Macros = Record<string, string | number>;

function vectorMacros(precision: Precision): Macros {
  const [type, prefix, helpers] = precision === "double" ? ["vec", "v_", ""] : ["fvec", "f_", "f_"];
  return {
    NUMBER: type,
    "NAMED(name)": `${prefix}##name`,
    IN_LINE: "INLINE",
    OUT_OF_LINE: "static __attribute__((noinline, unused))",
    TABLE: "const",
    UNROLL: '_Pragma("GCC unroll 20")',
    CHOOSE: `${helpers}choose`,
    ANY_ABOVE: `${helpers}any_above`,
  };
}

const OPENCL_MACROS: Macros = {
  NUMBER: "SCALAR",
  IN_LINE: "static __attribute__((always_inline))",
  OUT_OF_LINE: "IN_LINE",
  TABLE: "constant",
  // Unrolled, the coefficients would be kept in registers across the loop over points.
  UNROLL: '_Pragma("unroll 1")',
  "CHOOSE(test, yes, no)": "((test) ? (yes) : (no))",
  "ANY_ABOVE(a, limit)": "((a) > (limit))",
};

/** C that defines `faddeeva`, if the graph calls it. The vector types have prefixes of their own, and OpenCL this one. */
export function faddeevaSources(graph: Graph, target: "cpu" | "opencl", precision: Precision, prefix = ""): string[] {
  if (!graph.has("faddeeva")) return [];
  const { scale, core, wing, nearWing, farWing, farTerms } = APPROXIMATIONS[precision];
  const literal = (value: number): string => value.toExponential() + (precision === "single" ? "f" : "");
  const macros = Object.entries({
    ...(target === "cpu"
      ? vectorMacros(precision)
      : { ...OPENCL_MACROS, "NAMED(name)": prefix ? `${prefix}##name` : "name" }),
    SCALAR: precision === "single" ? "float" : "double",
    ONE_OVER_ROOT_PI: literal(1 / Math.sqrt(Math.PI)),
    SCALE: literal(scale),
    CORE: core.map(literal).join(", "),
    WING: wing.map(literal).join(", "),
    NEAR_WING: literal(nearWing),
    FAR_WING: literal(farWing),
    FAR_TERMS: farTerms,
  });
  return [
    ...macros.map(([name, text]) => `#define ${name} ${text}`),
    cText("faddeeva/faddeeva.h"),
    ...macros.map(([name]) => `#undef ${name.split("(")[0]}`),
  ];
}
