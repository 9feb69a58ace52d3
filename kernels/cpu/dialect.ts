import type { Dialect } from "../codegen/render.js";

/** C with the vectors of vector.h. */
export const VECTOR_C: Dialect = {
  types: {
    value: "const vec",
    sum: "vec",
    condition: "const mask",
    angle: "const angle",
    faddeeva: "const v_voigt_parts",
    counter: "int",
  },
  operations: {
    and: (a, b) => `${a} & ${b}`,
    or: (a, b) => `${a} | ${b}`,
    not: (a) => `~${a}`,
    select: (a, b, c) => `choose(${a}, ${b}, ${c})`,
    angle: (a) => `v_angle(${a})`,
    widest: (a) => `widest(${a})`,
    sin: (a) => `${a}.sin`,
    cos: (a) => `${a}.cos`,
  },
  functionPrefix: "v_",
  literal: (value) =>
    Number.isFinite(value) ? value.toExponential() : Number.isNaN(value) ? "NOT_A_NUMBER" : value > 0 ? "INF" : "-INF",
  broadcast: (scalar) => `spread(${scalar})`,
  scalar: (value) => `${value}[0]`,
  gather: (array, position) => `gather(${array}, ${position})`,
  external: (number, inputs, perPoint) => {
    const call = `scalar_external${number}(${inputs.map((input) => `${input}[${perPoint ? "lane" : 0}]`).join(", ")})`;
    if (!perPoint) return `spread(${call})`;
    return `({ vec lanes = {0}; for (int lane = 0; lane < LANES; lane++) lanes[lane] = ${call}; lanes; })`;
  },
  entry: (array, position) => `${array}[(int)${position}[0]]`,
  atPoint: (run) => `load(${run} + point)`,
  rounded: (value) => `rounded(${value})`,
};
