// Sums and integrals whose number of terms follows the point and the parameters. Where it would be too many they are
// NaN, which ends a fit with a reason and never with a number that has not converged.
import { gaussLegendre } from "./gauss-legendre.js";
import type { Graph, Operand } from "./graph.js";
import type { Node } from "./node.js";
import { separatedSum } from "./rearrange.js";

/** A summand, given its variable and the depth at which loops of its own may start. */
export type Body = (variable: Node, depth: number) => Node;

const MOST_TERMS = 20_000;
const MOST_PANELS = 2_000;
/** The rules have 4, 8… 64 nodes, and stand one after another in the tables. */
const RULES = 16;
/** The radians that the largest rule resolves over half a panel. */
const HALF_PANEL = 90;
let tables: { places: number[]; weights: number[] } | undefined;

function ceiling(graph: Graph, value: Node): Node {
  return graph.apply("sub", 0, graph.apply("floor", graph.apply("sub", 0, value)));
}

/** `use` is given `need`, or 0 if that is above `most`, and its result is then NaN. */
function within(graph: Graph, need: Node, most: number, use: (need: Node) => Node): Node {
  const isWithin = graph.apply("lessEqual", graph.apply("abs", need), most);
  const sum = use(graph.apply("widest", graph.apply("select", isWithin, graph.apply("abs", need), 0)));
  return graph.apply("mul", graph.apply("select", isWithin, 1, NaN), sum);
}

/**
 * A quarter of the degree of a polynomial that follows cos(κt) on [−1, 1] to about 1e-10: its coefficients are Bessel
 * functions of κ, which die off within a few κ^⅓ beyond κ.
 */
function quarterDegree(graph: Graph, kappa: Node): Node {
  const margin = graph.apply("mul", 1.75, graph.apply("pow", kappa, 1 / 3));
  return graph.apply("add", graph.apply("add", graph.apply("mul", 0.25, kappa), margin), 1.25);
}

/** Over 0 ≤ k < count, where `count` is the same at every point. */
export function computedSum(graph: Graph, depth: number, count: Node, body: Body): Node {
  return within(graph, count, MOST_TERMS, (length) => {
    const loop = graph.loop(depth, graph.apply("floor", length));
    return separatedSum(graph, loop, body(graph.index(loop), depth + 1));
  });
}

/** By panels of Gauss-Legendre rules. `phase` is how many radians the integrand's fastest wave makes on the way. */
export function waveIntegral(
  graph: Graph,
  depth: number,
  { from, to, phase }: Record<"from" | "to" | "phase", Operand>,
  body: Body,
): Node {
  const rules = Array.from({ length: RULES }, (_, rule) => gaussLegendre(4 * (rule + 1)));
  tables ??= {
    places: rules.flatMap(({ nodes }) => nodes.map((node) => (node + 1) / 2)),
    weights: rules.flatMap(({ weights }) => weights.map((weight) => weight / 2)),
  };
  const { places, weights } = tables;
  const times = (a: Operand, b: Operand): Node => graph.apply("mul", a, b);
  return within(graph, times(0.5, phase), HALF_PANEL * MOST_PANELS, (kappa) => {
    const panels = graph.apply("add", 1, graph.apply("floor", times(1 / HALF_PANEL, kappa)));
    const rule = ceiling(graph, times(0.5, quarterDegree(graph, graph.apply("div", kappa, panels))));
    const [outer, inner] = [graph.loop(depth, panels), graph.loop(depth + 1, times(4, rule))];
    const entry = graph.apply("add", times(times(2, rule), graph.apply("sub", rule, 1)), graph.index(inner));
    const width = graph.apply("div", graph.apply("sub", to, from), panels);
    const at = graph.apply(
      "add",
      from,
      times(width, graph.apply("add", graph.index(outer), graph.gather(places, entry))),
    );
    const term = times(graph.gather(weights, entry), body(at, depth + 2));
    return times(width, separatedSum(graph, outer, separatedSum(graph, inner, term)));
  });
}

/** The mean over a circle of what is even about both axes and has no harmonic far above `harmonic`, by the midpoint rule. */
export function quadrantMean(graph: Graph, depth: number, harmonic: Node, body: Body): Node {
  return within(graph, harmonic, MOST_TERMS, (highest) => {
    const count = ceiling(graph, quarterDegree(graph, highest));
    const loop = graph.loop(depth, count);
    const share = graph.apply("div", 1, count);
    const angle = graph.apply(
      "mul",
      graph.apply("mul", Math.PI / 2, share),
      graph.apply("add", 0.5, graph.index(loop)),
    );
    return graph.apply("mul", share, separatedSum(graph, loop, body(angle, depth + 1)));
  });
}
