import type { Graph, Operand } from "./graph.js";
import { isConstant, type Node } from "./node.js";
import { product } from "./rearrange.js";

/** Whether the node can be seen, from its form alone, never to be above zero. */
function isNeverPositive(node: Node): boolean {
  const [a, b] = node.inputs;
  return node.op === "mul" && a.op === "constant" && a.value < 0 && b.op === "mul" && b.inputs[0] === b.inputs[1];
}

/**
 * `slope` × ∂node/∂input, for the input at `position`; undefined where that is always zero.
 *
 * Where a derivative is infinite at one point only, as for sqrt(u) and u**0.5 at u = 0, it is taken as zero there.
 * That is the true limit in the usual case, (x/tau)**beta at x = 0, where u does not move with the parameters.
 */
export function chainRule(graph: Graph, node: Node, position: number, slope: Node): Node | undefined {
  const [a, b] = node.inputs;
  const times = (...factors: Operand[]): Node => factors.reduce<Node>((sum, next) => product(graph, sum, next), slope);
  const inverse = (value: Operand): Node => graph.apply("div", 1, value);
  const atZero = (value: Node, there: Operand, elsewhere: Node): Node =>
    graph.apply("select", graph.apply("equal", value, 0), there, elsewhere);
  // In 1/(1 + exp(u)) the slope that arrives at an overflowed exp is zero, and the result must be too.
  const finiteExp = (value: Node): Node => (isNeverPositive(a) ? value : graph.apply("cap", value));

  switch (node.op) {
    case "add":
    case "angle":
    case "cap":
      return slope;
    case "sub":
      return position === 0 ? slope : times(-1);
    case "mul":
      return times(node.inputs[1 - position]);
    case "div":
      // One factor at a time: the square of a reciprocal underflows long before the result does.
      return position === 0 ? times(inverse(b)) : times(-1, node, isConstant(a, 1) ? node : inverse(b));
    case "abs":
      return times(graph.apply("select", graph.apply("less", a, 0), -1, 1));
    case "sqrt":
      return times(0.5, atZero(a, 0, inverse(node)));
    case "exp":
      return times(finiteExp(node));
    case "expm1":
      return times(finiteExp(graph.apply("exp", a)));
    case "log":
      return times(inverse(a));
    case "log1p":
      return times(inverse(graph.apply("add", 1, a)));
    case "sin":
      return times(graph.apply("cos", a));
    case "cos":
      return times(-1, graph.apply("sin", a));
    case "pow": {
      if (position === 1) return times(atZero(a, 0, product(graph, graph.apply("cap", node), graph.apply("log", a))));
      const linear = graph.apply("select", graph.apply("equal", b, 1), 1, 0);
      return times(b, atZero(a, linear, product(graph, graph.apply("cap", node), inverse(a))));
    }
    case "atan2": {
      const squares = graph.apply("add", graph.apply("mul", a, a), graph.apply("mul", b, b));
      const perSquare = atZero(squares, 0, inverse(squares));
      return position === 0 ? times(perSquare, b) : times(-1, perSquare, a);
    }
    case "voigt":
      return position === 0 ? undefined : times(graph.apply(position === 1 ? "voigtByU" : "voigtByA", a));
    case "external":
      return times(graph.externalSlope(node, position));
    default:
      return undefined;
  }
}
