import type { Graph, Operand } from "./graph.js";
import type { Node } from "./node.js";

/** The second derivatives of the natural cubic spline at its knots, by the tridiagonal algorithm. */
function curvatures(x: readonly number[], y: readonly number[]): number[] {
  const last = x.length - 1;
  const [bend, factor] = [new Array<number>(last + 1).fill(0), new Array<number>(last + 1).fill(0)];
  for (let i = 1; i < last; i++) {
    const [before, after] = [x[i] - x[i - 1], x[i + 1] - x[i]];
    const pivot = 2 * (before + after) - before * factor[i - 1];
    factor[i] = after / pivot;
    bend[i] = (6 * ((y[i + 1] - y[i]) / after - (y[i] - y[i - 1]) / before) - before * bend[i - 1]) / pivot;
  }
  for (let i = last - 1; i > 0; i--) bend[i] -= factor[i] * bend[i + 1];
  return bend;
}

/** The natural cubic spline through points of ascending `x`, and level beyond them. */
export function spline(graph: Graph, at: Node, x: readonly number[], y: readonly number[]): Node {
  const apply = graph.apply.bind(graph);
  const choose = (low: Operand, high: Operand, a: Operand, b: Operand): Node =>
    apply("select", apply("less", low, high), a, b);
  const last = x.length - 1;
  const inside = choose(at, x[0], x[0], choose(x[last], at, x[last], at));
  // A binary search, written out. It ends on a valid interval whatever `at` is, even NaN.
  let left = graph.constant(0);
  for (let length = last; length > 1; length -= length >> 1) {
    const middle = apply("add", left, length >> 1);
    left = choose(inside, graph.gather(x, middle), left, middle);
  }
  const right = apply("add", left, 1);
  const bend = curvatures(x, y);
  const width = apply("sub", graph.gather(x, right), graph.gather(x, left));
  const fraction = apply("div", apply("sub", inside, graph.gather(x, left)), width);
  const from = (knot: Node, weight: Node): Node => {
    const cubic = apply("mul", weight, apply("sub", apply("mul", weight, weight), 1));
    const sag = apply("mul", graph.gather(bend, knot), apply("div", apply("mul", width, width), 6));
    return apply("add", apply("mul", weight, graph.gather(y, knot)), apply("mul", cubic, sag));
  };
  return apply("add", from(left, apply("sub", 1, fraction)), from(right, fraction));
}
