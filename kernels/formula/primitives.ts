import { LEAST_IMAGINARY_PART } from "../faddeeva/approximations.js";
import type { Graph } from "../graph/graph.js";
import { isConstant, type Node, type Operation } from "../graph/node.js";

export interface Primitive {
  arity: number;
  build(graph: Graph, ...inputs: Node[]): Node;
}

const LARGEST_MULTIPLIED_POWER = 16;

function direct(op: Operation, arity: number): Primitive {
  return { arity, build: (graph, ...inputs) => graph.apply(op, ...inputs) };
}

/** As in NumPy, a condition is the number 1 or 0, and any number but 0 is true. */
function asCondition(graph: Graph, value: Node): Node {
  const [condition, whenTrue, whenFalse] = value.inputs;
  if (value.op === "select" && isConstant(whenTrue, 1) && isConstant(whenFalse, 0)) return condition;
  return graph.apply("not", graph.apply("equal", value, 0));
}

function test(arity: number, condition: Primitive["build"]): Primitive {
  return { arity, build: (graph, ...inputs) => graph.apply("select", condition(graph, ...inputs), 1, 0) };
}

function logic(op: Operation, arity: number): Primitive {
  return test(arity, (graph, ...inputs) => graph.apply(op, ...inputs.map((input) => asCondition(graph, input))));
}

/** Small whole and half powers are multiplied out, which is faster and rounds less than exp(y·log x). */
function power(graph: Graph, base: Node, exponent: Node): Node {
  const { value } = exponent;
  const isSmall = exponent.op === "constant" && Math.abs(value) <= LARGEST_MULTIPLIED_POWER;
  if (base.op === "constant" || !isSmall || !Number.isInteger(2 * value)) return graph.apply("pow", base, exponent);
  const raise = (n: number): Node => {
    if (n < 0) return graph.apply("div", 1, raise(-n));
    if (n === 0) return graph.constant(1);
    if (!Number.isInteger(n)) return graph.apply("mul", raise(n - 0.5), graph.apply("sqrt", base));
    if (n % 2 === 1) return graph.apply("mul", raise(n - 1), base);
    const half = raise(n / 2);
    return graph.apply("mul", half, half);
  };
  return raise(value);
}

/** Re w(u + ia), where w is the Faddeeva function. */
function voigt(graph: Graph, u: Node, given: Node): Node {
  const a = graph.apply("select", graph.apply("less", given, LEAST_IMAGINARY_PART), NaN, given);
  return graph.apply("voigt", graph.apply("faddeeva", u, a), u, a);
}

const choose: Primitive = {
  arity: 3,
  build: (graph, condition, a, b) => graph.apply("select", asCondition(graph, condition), a, b),
};

/** The operators and functions that map straight onto the graph. The rest are written in the language itself. */
export const PRIMITIVES: ReadonlyMap<string, Primitive> = new Map<string, Primitive>([
  ["+", direct("add", 2)],
  ["-", direct("sub", 2)],
  ["*", direct("mul", 2)],
  ["/", direct("div", 2)],
  ["**", { arity: 2, build: power }],
  ["//", { arity: 2, build: (graph, a, b) => graph.apply("floor", graph.apply("div", a, b)) }],
  [
    "%",
    {
      arity: 2,
      build: (graph, a, b) =>
        graph.apply("sub", a, graph.apply("mul", b, graph.apply("floor", graph.apply("div", a, b)))),
    },
  ],
  ["<", test(2, (graph, a, b) => graph.apply("less", a, b))],
  [">", test(2, (graph, a, b) => graph.apply("less", b, a))],
  ["<=", test(2, (graph, a, b) => graph.apply("lessEqual", a, b))],
  [">=", test(2, (graph, a, b) => graph.apply("lessEqual", b, a))],
  ["==", test(2, (graph, a, b) => graph.apply("equal", a, b))],
  ["!=", test(2, (graph, a, b) => graph.apply("not", graph.apply("equal", a, b)))],
  ["and", logic("and", 2)],
  ["or", logic("or", 2)],
  ["not", logic("not", 1)],
  ["?", choose],
  ["where", choose],
  ["abs", direct("abs", 1)],
  ["floor", direct("floor", 1)],
  ["sqrt", direct("sqrt", 1)],
  ["exp", direct("exp", 1)],
  ["expm1", direct("expm1", 1)],
  ["log", direct("log", 1)],
  ["log1p", direct("log1p", 1)],
  ["arctan2", direct("atan2", 2)],
  ["voigt_k", { arity: 2, build: voigt }],
  ["sin", { arity: 1, build: (graph, a) => graph.apply("sin", graph.apply("angle", a)) }],
  ["cos", { arity: 1, build: (graph, a) => graph.apply("cos", graph.apply("angle", a)) }],
]);
