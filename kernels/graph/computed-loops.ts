// Sums and integrals whose number of terms follows the point and the parameters. Where it would be too many they are
// NaN, which ends a fit with a reason and never with a number that has not converged.
import type { Graph, Operand } from "./graph.js";
import type { Node } from "./node.js";
import { RULES } from "./quadrature.js";
import { separatedSum } from "./rearrange.js";

/** A summand, given its variable and the depth at which loops of its own may start. */
export type Body = (variable: Node, depth: number) => Node;

const MOST_TERMS = 20_000;
const MOST_PANELS = 2_000;
/** The radians that the largest rule resolves over half a panel. */
const HALF_PANEL = 90;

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

/** The loops of `panels` panels with the `rule`th rule; an entry of a table of rules; and the current place and weight on [0, 1]. */
function panelLoops(
  graph: Graph,
  depth: number,
  panels: Node,
  rule: Node,
): { entry: Node; place: Node; weight: Node; sum(term: Node): Node } {
  const times = (a: Operand, b: Operand): Node => graph.apply("mul", a, b);
  const { places, weights } = graph.quadrature.tables();
  const [outer, inner] = [graph.loop(depth, panels), graph.loop(depth + 1, times(4, rule))];
  const entry = graph.apply("add", times(times(2, rule), graph.apply("sub", rule, 1)), graph.index(inner));
  const fraction = graph.apply("div", 1, panels);
  return {
    entry,
    place: times(fraction, graph.apply("add", graph.index(outer), graph.gather(places, entry))),
    weight: times(fraction, graph.gather(weights, entry)),
    sum: (term) => separatedSum(graph, outer, separatedSum(graph, inner, term)),
  };
}

/** How many panels, and which rule, resolve `kappa` radians over half the interval. */
function panelsFor(graph: Graph, kappa: Node): [panels: Node, rule: Node] {
  const panels = graph.apply("add", 1, graph.apply("floor", graph.apply("mul", 1 / HALF_PANEL, kappa)));
  return [panels, ceiling(graph, graph.apply("mul", 0.5, quarterDegree(graph, graph.apply("div", kappa, panels))))];
}

/** By panels of Gauss-Legendre rules. `phase` is how many radians the integrand's fastest wave makes on the way. */
export function waveIntegral(
  graph: Graph,
  depth: number,
  { from, to, phase }: Record<"from" | "to" | "phase", Operand>,
  body: Body,
): Node {
  return within(graph, graph.apply("mul", 0.5, phase), HALF_PANEL * MOST_PANELS, (kappa) => {
    const { place, weight, sum } = panelLoops(graph, depth, ...panelsFor(graph, kappa));
    const width = graph.apply("sub", to, from);
    const at = graph.apply("add", from, graph.apply("mul", width, place));
    return graph.apply("mul", width, sum(graph.apply("mul", weight, body(at, depth + 2))));
  });
}

/**
 * The mean over the polar angle of a sphere, of what is even about the equator and has no harmonic far above
 * `harmonic`. Half of one Gauss-Legendre rule in the cosine needs half the nodes of panels in the angle, so it serves as
 * far as the tables go.
 */
export function polarMean(
  graph: Graph,
  depth: number,
  harmonic: Node,
  body: (sine: Node, cosine: Node, depth: number) => Node,
): Node {
  const times = (a: Operand, b: Operand): Node => graph.apply("mul", a, b);
  return within(graph, harmonic, HALF_PANEL * MOST_PANELS, (highest) => {
    const halfRule = ceiling(graph, times(0.25, quarterDegree(graph, highest)));
    const either = (few: Operand, many: Node): Node =>
      graph.apply("select", graph.apply("lessEqual", halfRule, RULES), few, many);
    const [panels, rule] = panelsFor(graph, times(Math.PI / 4, graph.apply("add", 3, highest)));
    const { entry, place, weight, sum } = panelLoops(graph, depth, either(1, panels), either(halfRule, rule));
    const angle = graph.apply("angle", times(Math.PI / 2, place));
    const { cosines, sines, halfWeights } = graph.quadrature.tables();
    const sine = either(graph.gather(sines, entry), graph.apply("sin", angle));
    const cosine = either(graph.gather(cosines, entry), graph.apply("cos", angle));
    return sum(
      times(
        either(graph.gather(halfWeights, entry), times(times(Math.PI / 2, weight), sine)),
        body(sine, cosine, depth + 2),
      ),
    );
  });
}

/** The mean over a circle of what is even about both axes and has no harmonic far above `harmonic`, by the midpoint rule. */
export function quadrantMean(graph: Graph, depth: number, harmonic: Node, body: Body): Node {
  return within(graph, harmonic, MOST_TERMS, (highest) => {
    const count = ceiling(graph, quarterDegree(graph, highest));
    const loop = graph.loop(depth, count);
    const fraction = graph.apply("div", 1, count);
    const angle = graph.apply(
      "mul",
      graph.apply("mul", Math.PI / 2, fraction),
      graph.apply("add", 0.5, graph.index(loop)),
    );
    return graph.apply("mul", fraction, separatedSum(graph, loop, body(angle, depth + 1)));
  });
}
