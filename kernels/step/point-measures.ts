import type { Graph } from "../graph/graph.js";
import type { Node } from "../graph/node.js";
import type { Loss, PointMeasures } from "../kernel.js";

/** One point's part of what a resident solver measures at the end of a fit, where the curve is `model`. */
export function measuresAt(graph: Graph, model: Node, loss?: Loss): PointMeasures {
  const [measured, weight] = [graph.leaf("measured"), graph.leaf("weight")];
  if (loss?.measures) return loss.measures(graph, model, measured, weight);
  const residual = graph.apply("mul", weight, graph.apply("sub", measured, model));
  return { chi2: graph.apply("mul", residual, residual), model: graph.apply("mul", weight, model), residual };
}

/** One point's part of the `signal` that `step_begin` takes: (slope·y)² for a perfect fit. */
export function signalAt(graph: Graph, loss?: Loss): Node {
  const [measured, weight] = [graph.leaf("measured"), graph.leaf("weight")];
  if (loss?.signal) return loss.signal(graph, measured, weight);
  const size = graph.apply("mul", loss ? loss.lower(graph, measured, measured, weight)[1] : weight, measured);
  return graph.apply("mul", size, size);
}
