import { Differentiator } from "../graph/gradient.js";
import type { Node } from "../graph/node.js";
import { product, rearrange } from "../graph/rearrange.js";
import type { KernelModel, Routine } from "../kernel.js";

/** What each routine computes at a point: the model; the residual; the Jacobian's row and then the residual. */
export function routineOutputs({ graph, curve, freeCount, loss }: KernelModel): Record<Routine, Node[]> {
  const model = rearrange(graph, curve);
  const [weight, measured] = [graph.leaf("weight"), graph.leaf("measured")];
  const [residual, slope] = loss
    ? loss.lower(graph, model, measured, weight)
    : [graph.apply("mul", weight, graph.apply("sub", model, measured)), weight];
  const gradient = new Differentiator(graph, freeCount).gradient(model);
  const row = Array.from({ length: freeCount }, (_, parameter) => product(graph, slope, gradient.get(parameter) ?? 0));
  return { curve: [model], cost: [residual], normal: [...row, residual] };
}
