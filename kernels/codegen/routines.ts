import { Differentiator } from "../graph/gradient.js";
import type { Graph } from "../graph/graph.js";
import type { Node } from "../graph/node.js";
import { product, rearrange } from "../graph/rearrange.js";
import type { KernelModel, Loss, Routine } from "../kernel.js";

/** The residual at a point where the curve is `model`, and its derivative by that. */
export function residualAndSlope(graph: Graph, model: Node, loss?: Loss): [residual: Node, slope: Node] {
  const [weight, measured] = [graph.leaf("weight"), graph.leaf("measured")];
  if (loss) return loss.lower(graph, model, measured, weight);
  return [graph.apply("mul", weight, graph.apply("sub", model, measured)), weight];
}

/** What each routine computes at a point: the model; the residual; the Jacobian's row and then the residual. */
export function routineOutputs({ graph, curve, freeCount, loss, givesSlopes }: KernelModel): Record<Routine, Node[]> {
  const model = rearrange(graph, curve);
  const [residual, slope] = residualAndSlope(graph, model, loss);
  const gradient = new Differentiator(graph, freeCount).gradient(model);
  if (givesSlopes) {
    const slopes = Array.from({ length: freeCount }, (_, parameter) => graph.node(gradient.get(parameter) ?? 0));
    return { curve: [model], cost: [graph.constant(NaN)], normal: [...slopes, model] };
  }
  const row = Array.from({ length: freeCount }, (_, parameter) => product(graph, slope, gradient.get(parameter) ?? 0));
  return { curve: [model], cost: [residual], normal: [...row, residual] };
}
