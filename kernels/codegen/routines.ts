import { Differentiator } from "../graph/gradient.js";
import type { Node } from "../graph/node.js";
import { product, rearrange } from "../graph/rearrange.js";
import type { KernelModel, Routine } from "../kernel.js";

/** What each routine computes at a point: the model; the residual; the Jacobian's row and then the residual. */
export function routineOutputs({ graph, curve, freeCount, loss, givesSlopes }: KernelModel): Record<Routine, Node[]> {
  const model = rearrange(graph, curve);
  const [weight, measured] = [graph.leaf("weight"), graph.leaf("measured")];
  const [residual, slope] = loss
    ? loss.lower(graph, model, measured, weight)
    : [graph.apply("mul", weight, graph.apply("sub", model, measured)), weight];
  const gradient = new Differentiator(graph, freeCount).gradient(model);
  if (givesSlopes) {
    const slopes = Array.from({ length: freeCount }, (_, parameter) => graph.node(gradient.get(parameter) ?? 0));
    return { curve: [model], cost: [graph.constant(NaN)], normal: [...slopes, model] };
  }
  const row = Array.from({ length: freeCount }, (_, parameter) => product(graph, slope, gradient.get(parameter) ?? 0));
  return { curve: [model], cost: [residual], normal: [...row, residual] };
}
