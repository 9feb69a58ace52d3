import { centring } from "../codegen/centring.js";
import { indent, render } from "../codegen/render.js";
import type { Schedule, Statement } from "../codegen/schedule.js";
import type { Graph } from "../graph/graph.js";
import type { Node } from "../graph/node.js";
import { instantiate, JAVASCRIPT } from "../js/dialect.js";
import type { Precision } from "../kernel.js";

/**
 * What is worked out once for each pair, in double precision: the values that the point loop reads, then what rounding
 * to single took from the `centres`, then the tables.
 */
export interface Hoisting {
  constants: Node[];
  values: Node[];
  /** The values that a coordinate is measured from, such as a peak's x0. Empty in double precision. */
  centres: Node[];
  size: number;
}

function assigned(statements: readonly Statement[]): Node[] {
  return statements.flatMap((statement) => {
    if (statement.kind === "loop") return [...assigned(statement.body), ...statement.sums];
    return statement.kind === "assign" ? [statement.node] : [];
  });
}

export function planHoisting({ outputs, perPoint, tableSize }: Schedule, precision: Precision): Hoisting {
  const inLoop = assigned(perPoint);
  const read = new Set([...outputs, ...inLoop.flatMap(({ inputs }) => inputs)]);
  const hoisted = [...read].filter((node) => !node.perPoint && node.loops.length === 0);
  const centres = precision === "single" ? [...new Set(inLoop.flatMap((node) => centring(node)?.centre ?? []))] : [];
  const isWritten = (node: Node): boolean => node.op === "constant" && !centres.includes(node);
  const values = hoisted.filter((node) => !isWritten(node));
  return { constants: hoisted.filter(isWritten), values, centres, size: values.length + centres.length + tableSize };
}

export type Hoister = (parameters: Float64Array, from: number, out: Float32Array, at: number) => void;

/** The set-up on the host, for a program that has no doubles. */
export function compileHoister(
  graph: Graph,
  steps: Schedule,
  { values, centres }: Hoisting,
  parameterCount: number,
): Hoister {
  const { setup } = render(steps, JAVASCRIPT, () => "");
  const stores = [...values.map(({ id }) => `t${id}`), ...centres.map(({ id }) => `t${id} - Math.fround(t${id}) || 0`)];
  const lines = [
    `for (let i = 0; i < ${parameterCount}; i++) parameters[i] = all[from + i];`,
    ...setup,
    ...stores.map((value, slot) => `out[at + ${slot}] = ${value};`),
    steps.tableSize > 0 ? `out.set(table, at + ${stores.length});` : "",
  ];
  return instantiate(
    graph,
    `((parameters, table) => function (all, from, out, at) {\n${indent(lines)}\n})(new Float64Array(${parameterCount}), new Float64Array(${steps.tableSize}))`,
  );
}
