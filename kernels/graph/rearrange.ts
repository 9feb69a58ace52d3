import type { Graph, Operand } from "./graph.js";
import type { Loop, Node, Operation } from "./node.js";

/** Splits a product into its slowly changing factor and the rest. */
function splitFactor(node: Node): [Node, Node] | undefined {
  const [slow, fast] = node.inputs;
  return node.op === "mul" && slow.level < fast.level ? [slow, fast] : undefined;
}

/** a × b, with the factors that change least gathered in front, where they can be hoisted. */
export function product(graph: Graph, first: Operand, second: Operand): Node {
  const [a, b] = [graph.node(first), graph.node(second)].sort((p, q) => p.level - q.level);
  const splitA = splitFactor(a);
  const splitB = splitFactor(b);
  if (a.level < b.level && splitB) return graph.apply("mul", product(graph, a, splitB[0]), splitB[1]);
  // When both are scaled, as in (x/w)·(x/w), the scaling is what keeps the product in range: leave it.
  if (a.level === b.level && !splitA !== !splitB) {
    const [[slow, fast], other] = splitA ? [splitA, b] : [splitB as [Node, Node], a];
    return graph.apply("mul", slow, graph.apply("mul", fast, other));
  }
  return graph.apply("mul", a, b);
}

/** A sum with the factor that its loop does not change taken outside. */
export function factoredSum(graph: Graph, loop: Loop, term: Node): Node {
  const split = splitFactor(term);
  if (!split || split[0].loops.includes(loop)) return graph.sum(loop, term);
  return product(graph, split[0], graph.sum(loop, split[1]));
}

/**
 * The same value to within rounding, in a form that is cheaper at each point: factors are gathered, and a division
 * becomes a product with a reciprocal, which is hoisted or shared with the derivatives.
 */
export function rearrange(graph: Graph, root: Node): Node {
  const rebuilt = new Map<Node, Node>();
  const rebuild = (node: Node): Node => {
    // 49 × (1/49) is just under 1, which `floor`, or code that counts, would turn into a whole unit of error.
    if (node.inputs.length === 0 || ["floor", "external", "index"].includes(node.op)) return node;
    const known = rebuilt.get(node);
    if (known) return known;
    const inputs = node.inputs.map(rebuild);
    let result: Node;
    if (node.loop) result = factoredSum(graph, node.loop, inputs[0]);
    else if (node.op === "gather") result = graph.gather(graph.tables[node.value], inputs[0]);
    else if (node.op === "mul") result = product(graph, inputs[0], inputs[1]);
    else if (node.op === "div") result = product(graph, inputs[0], graph.apply("div", 1, inputs[1]));
    else result = graph.apply(node.op as Operation, ...inputs);
    rebuilt.set(node, result);
    return result;
  };
  return rebuild(root);
}

/** A node's square, without the root of a quotient a/√b. That b is taken not to be negative. */
export function squared(graph: Graph, node: Node): Node {
  const [a, b, c] = node.inputs;
  if (node.op === "select") return graph.apply("select", a, squared(graph, b), squared(graph, c));
  if (node.op === "div" && b.op === "sqrt") return graph.apply("div", squared(graph, a), b.inputs[0]);
  return graph.apply("mul", node, node);
}

const MOST_FACTORS = 64;

/** A sum with every factor that its loop does not change taken outside, so that Σᵢ Σⱼ f(i)·g(j) takes two loops, not a nest. */
export function separatedSum(graph: Graph, loop: Loop, term: Node): Node {
  const [outside, inside]: Node[][] = [[], []];
  const collect = (node: Node): void => {
    if (!node.loops.includes(loop)) outside.push(node);
    else if (node.op === "mul" && outside.length + inside.length < MOST_FACTORS) node.inputs.forEach(collect);
    else inside.push(node);
  };
  collect(term);
  const multiplied = (factors: Node[]): Node =>
    factors
      .sort((a, b) => a.level - b.level || a.id - b.id)
      .reduce((a, b) => graph.apply("mul", a, b), graph.constant(1));
  return graph.apply("mul", multiplied(outside), graph.sum(loop, multiplied(inside)));
}
