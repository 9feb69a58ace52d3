import { isBundle, isCondition, type Node, type Operation, reachable } from "../graph/node.js";
import type { Schedule, Statement } from "./schedule.js";

type Template = (a: string, b: string, c: string) => string;

/** How one C-like language differs from the others. */
export interface Dialect {
  types: { value: string; sum: string; condition: string; angle: string; faddeeva: string; counter: string };
  /** Spells out the operations that are neither an operator below nor a function of the same name. */
  operations: Partial<Record<Operation, Template>>;
  /** Put before the name of a function such as `exp`. */
  functionPrefix: string;
  literal(value: number): string;
  /** Turns a plain number into the dialect's value, and back. */
  broadcast(scalar: string): string;
  scalar(value: string): string;
  /** A constant array's entry at a position that is a value. */
  gather(array: string, position: string): string;
  /** The same as a plain number, if the position is the same for all points that are evaluated together. */
  entry(array: string, position: string): string;
  /** A call of the external function with that number. Unless `perPoint`, it is the same for all points. */
  external(number: number, inputs: string[], perPoint: boolean): string;
  /** The current point of a run of a spectrum: `measured`, `weight`, `axis0`… */
  atPoint(run: string): string;
  /** Stops the compiler from fusing a product into the next addition. */
  rounded(value: string): string;
  /** A whole expression of its own for a node, if it has one. */
  special?(node: Node): string | undefined;
}

const OPERATORS: Partial<Record<Operation, Template>> = {
  add: (a, b) => `${a} + ${b}`,
  sub: (a, b) => `${a} - ${b}`,
  mul: (a, b) => `${a} * ${b}`,
  div: (a, b) => `${a} / ${b}`,
  less: (a, b) => `${a} < ${b}`,
  lessEqual: (a, b) => `${a} <= ${b}`,
  equal: (a, b) => `${a} == ${b}`,
  and: (a, b) => `${a} && ${b}`,
  or: (a, b) => `${a} || ${b}`,
  not: (a) => `!${a}`,
  select: (a, b, c) => `${a} ? ${b} : ${c}`,
  angle: (a) => a,
  voigt: (a) => `${a}.value`,
  voigtByU: (a) => `${a}.by_u`,
  voigtByA: (a) => `${a}.by_a`,
  widest: (a) => a,
};

export interface RenderedSchedule {
  setup: string[];
  perPoint: string[];
}

/**
 * A schedule as lines of code, which read `parameters`, `table` and `lookup0`… from their surroundings.
 * `output` gives the line that takes an output, and is placed as early as it can be, to free the register.
 */
export function render(
  { outputs, setup, perPoint }: Schedule,
  dialect: Dialect,
  output: (value: string, position: number) => string,
): RenderedSchedule {
  const takers = (wanted: (node: Node) => boolean): string[] =>
    outputs.flatMap((node, position) => (wanted(node) ? [output(name(node), position)] : []));
  return {
    setup: lines(setup, dialect, () => []),
    perPoint: [
      ...takers((node) => !node.perPoint),
      ...lines(perPoint, dialect, (computed) => takers((node) => node === computed)),
    ],
  };
}

export function indent(code: readonly string[], levels = 1): string {
  return code.map((line) => "  ".repeat(levels) + line).join("\n");
}

function name(node: Node): string {
  return `t${node.id}`;
}

function lines(statements: readonly Statement[], dialect: Dialect, after: (node: Node) => string[]): string[] {
  const { types } = dialect;
  return statements.flatMap((statement) => {
    if (statement.kind === "loop") {
      const { loop, sums, body } = statement;
      const counter = `k${loop.depth}`;
      const additions = sums.map((sum) => `${name(sum)} += ${name(sum.inputs[0])};`);
      return [
        ...sums.map((sum) => `${types.sum} ${name(sum)} = ${dialect.broadcast(dialect.literal(0))};`),
        `for (${types.counter} ${counter} = 0; ${counter} < ${loop.limit ? dialect.scalar(name(loop.limit)) : loop.count}; ${counter}++) {`,
        ...[...lines(body, dialect, () => []), ...additions].map((line) => `  ${line}`),
        "}",
        ...sums.flatMap(after),
      ];
    }
    const { node } = statement;
    const type = isCondition(node) ? types.condition : isBundle(node) ? types[node.op] : types.value;
    if (statement.kind === "assign") return [`${type} ${name(node)} = ${expression(node, dialect)};`, ...after(node)];
    const position = node.loops.reduce((outer, loop) => `(${outer}) * ${loop.count} + k${loop.depth}`, "0");
    const entry = `table[${statement.offset} + ${position}]`;
    if (statement.kind === "store") return [`${entry} = ${dialect.scalar(name(node))};`];
    return [`${type} ${name(node)} = ${dialect.broadcast(entry)};`];
  });
}

function isUniform(node: Node): boolean {
  const under = reachable([node], ({ op, perPoint }) => !perPoint || op === "widest" || op === "index");
  return under.every(({ inputs }) => inputs.length > 0);
}

function expression(node: Node, dialect: Dialect): string {
  const { op, value, loop } = node;
  const special = dialect.special?.(node);
  if (special) return special;
  if (op === "constant") return dialect.broadcast(dialect.literal(value));
  if (op === "parameter") return dialect.broadcast(`parameters[${value}]`);
  if (op === "index") return dialect.broadcast(`k${loop?.depth}`);
  if (op === "lookup") return dialect.broadcast(`lookup${value}[k${loop?.depth}]`);
  if (op === "gather" && isUniform(node.inputs[0]))
    return dialect.broadcast(dialect.entry(`lookup${value}`, name(node.inputs[0])));
  if (op === "gather") return dialect.gather(`lookup${value}`, name(node.inputs[0]));
  if (op === "external") return dialect.external(value, node.inputs.map(name), node.perPoint);
  if (op === "axis") return dialect.atPoint(`axis${value}`);
  if (op === "measured" || op === "weight") return dialect.atPoint(op);

  // Fused, r·r − x·x at x = r is a rounding error of either sign instead of zero, and its square root may be NaN.
  const mayCancel = op === "sub" && node.inputs.every((input) => input.op === "mul");
  const inputs = node.inputs.map((input) => (mayCancel ? dialect.rounded(name(input)) : name(input)));
  const template = dialect.operations[op as Operation] ?? OPERATORS[op as Operation];
  return template ? template(inputs[0], inputs[1], inputs[2]) : `${dialect.functionPrefix}${op}(${inputs.join(", ")})`;
}
