import type { Graph } from "../../kernels/graph/graph.js";
import type { Loop, Node } from "../../kernels/graph/node.js";
import { separatedSum } from "../../kernels/graph/rearrange.js";
import type { Names, ScatteringParameter } from "./definition.js";
import { LOG_REMAINDER } from "./geometry.js";
import { compute, overriding } from "./terms.js";

/** The weight at t standard deviations from the centre, where the size is 1 + u times the centre's. All hold at u = 0. */
export const DISTRIBUTIONS = {
  gaussian: "exp(-t**2 / 2)",
  lognormal: `${LOG_REMAINDER}\nexp(-(t * (1 + u * log_remainder(u)))**2 / 2) / (1 + u)`,
  schulz: `${LOG_REMAINDER}\nexp(t**2 * log_remainder(u)) / (1 + u)`,
  boltzmann: "exp(-abs(t))",
  uniform: "1",
  rectangle: "where(abs(t) <= sqrt(3), 1, 0)",
};
export type Distribution = keyof typeof DISTRIBUTIONS;
export const ONE_SIDED: readonly string[] = ["lognormal", "schulz"];
const LEAST_SIZE = 1e-8;

/** The spread of one size or angle. Its width is the parameter `<name>_pd`. */
export interface Spread {
  parameter: ScatteringParameter;
  type: Distribution;
  points: number;
  sigmas: number;
}

/** A full grid over some spreads, as nested loops. */
export class DispersityGrid {
  /** With each disperse size at the grid's current point, and each angle's jitter as `<name>_jitter`. */
  readonly names: Names;
  /** Of the loops that may stand inside it. */
  readonly depth: number;
  private readonly loops: Loop[];
  private readonly weights: Node[] = [];

  constructor(
    private readonly graph: Graph,
    spreads: readonly Spread[],
    outer: Names,
    depth: number,
  ) {
    const values: Record<string, Node> = {};
    this.loops = spreads.map(({ points }, i) => graph.loop(depth + i, points));
    spreads.forEach((spread, i) => {
      const { name, role, min, max } = spread.parameter;
      const [centre, width] = [outer(name), outer(`${name}_pd`)] as Node[];
      const t = compute(graph, "reach * (2 * k - last) / last", {
        reach: reachOf(spread),
        k: graph.index(this.loops[i]),
        last: spread.points - 1,
      });
      const u = graph.apply("mul", width, t);
      const isAngle = role === "orientation";
      const at = isAngle ? u : compute(graph, "centre * (1 + u)", { centre, u });
      const low = ONE_SIDED.includes(spread.type) ? Math.max(min, LEAST_SIZE) : min;
      const isKept = compute(graph, "(at >= low) & (at <= max)", { at, low, max });
      const kept = (value: Node, otherwise: Node | number): Node =>
        compute(graph, "where(isKept, value, otherwise)", { isKept, value, otherwise });
      // A point that is cut stands at the centre with no weight, so that nothing is evaluated out of bounds.
      values[isAngle ? `${name}_jitter` : name] = kept(at, isAngle ? 0 : centre);
      this.weights.push(kept(compute(graph, DISTRIBUTIONS[spread.type], { t, u: kept(u, 0) }), 0));
      if (name === "theta" && isAngle) this.weights.push(compute(graph, "abs(cos(radians(u)))", { u }));
    });
    this.names = overriding(outer, values);
    this.depth = depth + spreads.length;
  }

  /** The weighted sum, over the points at which `isValid` is not zero. */
  sum(term: Node, isValid?: Node): Node {
    const { graph } = this;
    const counted = isValid ? compute(graph, "where(isValid, term, 0)", { isValid, term }) : term;
    const weighted = this.weights.reduce((product, weight) => graph.apply("mul", weight, product), counted);
    return this.loops.reduceRight((inner, loop) => separatedSum(graph, loop, inner), weighted);
  }
}

function reachOf({ type, sigmas }: Spread): number {
  return type === "uniform" ? 1 : sigmas;
}

/** With each disperse size at the top of its grid. */
export function atLargest(graph: Graph, spreads: readonly Spread[], names: Names): Names {
  const largest = spreads.map((spread): [string, Node] => {
    const { name } = spread.parameter;
    const [centre, width] = [names(name), names(`${name}_pd`)] as Node[];
    return [name, compute(graph, "centre * (1 + reach * abs(width))", { centre, width, reach: reachOf(spread) })];
  });
  return overriding(names, Object.fromEntries(largest));
}
