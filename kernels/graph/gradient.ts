import { chainRule } from "./chain-rules.js";
import type { Graph } from "./graph.js";
import { isCondition, isConstant, type Node, reachable } from "./node.js";
import { factoredSum, product } from "./rearrange.js";

/** Derivatives by parameter number. A parameter that is absent has none. */
export type Gradient = ReadonlyMap<number, Node>;

/** ∂root/∂node. Under a `where`, it counts only when `guard` holds, so a NaN in the branch not taken stays out. */
interface Slope {
  value: Node;
  guard?: Node;
}

/**
 * Exact derivatives with respect to parameters 0 to `freeCount` − 1.
 *
 * Reverse mode runs over the nodes that change as often as the root does. Slower nodes are differentiated on their
 * own and joined by the chain rule, so that their part of the work is hoisted with them.
 */
export class Differentiator {
  private readonly gradients = new Map<Node, Gradient>();
  private readonly moving = new Map<Node, boolean>();

  constructor(
    private readonly graph: Graph,
    private readonly freeCount: number,
  ) {}

  gradient(root: Node): Gradient {
    const gradient = this.gradients.get(root) ?? this.differentiate(root);
    this.gradients.set(root, gradient);
    return gradient;
  }

  private differentiate(root: Node): Gradient {
    const { graph } = this;
    const { loop } = root;
    if (!this.moves(root)) return new Map();
    if (root.op === "parameter") return new Map([[root.value, graph.constant(1)]]);
    if (loop) {
      const terms = [...this.gradient(root.inputs[0])];
      return new Map(terms.map(([parameter, term]) => [parameter, factoredSum(graph, loop, term)]));
    }
    const gradient = new Map<number, Node>();
    for (const [node, slope] of this.slopesAtEdge(root)) {
      for (const [parameter, inner] of this.gradient(node)) {
        const term = this.guarded({ value: product(graph, slope.value, inner), guard: slope.guard });
        if (!isConstant(term, 0)) gradient.set(parameter, graph.apply("add", gradient.get(parameter) ?? 0, term));
      }
    }
    return gradient;
  }

  /** Carries the slope from the root back to the parameters, sums and slower nodes that it is made of. */
  private slopesAtEdge(root: Node): Map<Node, Slope> {
    const { graph } = this;
    const slopes = new Map<Node, Slope>([[root, { value: graph.constant(1) }]]);
    const isEdge = (node: Node): boolean => node.level < root.level || node.op === "sum" || node.op === "parameter";
    for (const node of reachable([root], (each) => isEdge(each) || !this.moves(each)).reverse()) {
      const slope = slopes.get(node);
      slopes.delete(node);
      if (!slope) continue;
      node.inputs.forEach((input, position) => {
        const passed = this.moves(input) ? this.pass(node, position, slope) : undefined;
        const earlier = slopes.get(input);
        if (passed) slopes.set(input, earlier ? this.merge(earlier, passed) : passed);
      });
    }
    return slopes;
  }

  private pass(node: Node, position: number, { value, guard }: Slope): Slope | undefined {
    const { graph } = this;
    if (node.op === "select") {
      const taken = position === 1 ? node.inputs[0] : graph.apply("not", node.inputs[0]);
      return { value, guard: guard ? graph.apply("and", guard, taken) : taken };
    }
    const passed = chainRule(graph, node, position, value);
    return passed && { value: passed, guard };
  }

  private merge(a: Slope, b: Slope): Slope {
    const { graph } = this;
    if (a.guard === b.guard) return { value: this.add(a.value, b.value), guard: a.guard };
    const guard = a.guard && b.guard && graph.apply("or", a.guard, b.guard);
    return { value: graph.apply("add", this.guarded(a), this.guarded(b)), guard };
  }

  /** The two halves of a square's derivative become a factor of 2, which is gathered with the others. */
  private add(a: Node, b: Node): Node {
    return a === b ? product(this.graph, 2, a) : this.graph.apply("add", a, b);
  }

  private guarded({ value, guard }: Slope): Node {
    return guard ? this.graph.apply("select", guard, value, 0) : value;
  }

  /** Whether a small change of a free parameter can change the node. */
  private moves(node: Node): boolean {
    if (node.op === "parameter") return node.value < this.freeCount;
    if (isCondition(node) || ["floor", "gather", "index", "widest"].includes(node.op)) return false;
    const moves = this.moving.get(node) ?? node.inputs.some((input) => this.moves(input));
    this.moving.set(node, moves);
    return moves;
  }
}
