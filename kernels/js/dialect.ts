import { slopeOf } from "../codegen/differences.js";
import type { Dialect } from "../codegen/render.js";
import { faddeeva } from "../faddeeva/faddeeva.js";
import type { Graph } from "../graph/graph.js";

export const JAVASCRIPT: Dialect = {
  types: { value: "const", sum: "let", condition: "const", angle: "const", faddeeva: "const", counter: "let" },
  operations: {
    cap: (a) => `Math.min(${a}, Number.MAX_VALUE)`,
    faddeeva: (u, a) => `faddeeva(${u}, ${a})`,
    // JavaScript alone makes NaN of 1 ** Infinity.
    pow: (a, b) => `${a} === 1 ? 1 : Math.pow(${a}, ${b})`,
  },
  functionPrefix: "Math.",
  literal: String,
  broadcast: (scalar) => scalar,
  scalar: (value) => value,
  gather: (array, position) => `${array}[${position}]`,
  external: (number, inputs) => {
    const stores = inputs.map((input, position) => `inputs${number}[${position}] = ${input}, `);
    return `(${stores.join("")}external${number}(inputs${number}))`;
  },
  entry: (array, position) => `${array}[${position}]`,
  atPoint: (run) => `values[${run} + point]`,
  rounded: (value) => value,
};

/** Makes a function from generated source, which holds only our own names and numbers, never a user's text. */
export function instantiate<Generated>(graph: Graph, functionSource: string): Generated {
  const lookups = graph.tables.map((_, number) => `lookup${number}`);
  const externals = graph.externals.flatMap((_, number) => [`external${number}`, `inputs${number}`]);
  const factory = new Function("faddeeva", ...lookups, ...externals, `"use strict"; return ${functionSource};`);
  return factory(
    faddeeva,
    ...graph.tables.map((table) => Float64Array.from(table)),
    ...graph.externals.flatMap(({ fn, arity, along }) => [
      along === undefined ? fn.call.bind(fn) : slopeOf(fn, along),
      new Float64Array(arity),
    ]),
  );
}
