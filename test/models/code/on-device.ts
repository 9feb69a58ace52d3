import { curveOf } from "../../../kernels/curve.js";
import { Graph } from "../../../kernels/graph/graph.js";
import { selectKernel } from "../../../kernels/select.js";
import type { CodeFunction } from "../../../models/code-model.js";

export interface Request {
  fn: CodeFunction;
  /** An input is a number, or has one for each point. */
  values: Record<string, number | number[]>;
}

export function called({ fn, values }: Request): number[] {
  const count = Math.max(...fn.inputs.map((name) => [values[name]].flat().length), 1);
  const at = (point: number) => fn.inputs.map((name) => values[name][point] ?? values[name]);
  return Array.from({ length: count }, (_, point) => fn.external.call(Float64Array.from(at(point))));
}

/** Runs all the requests in one kernel, each at the points whose first axis has its number. */
export function onDevice(requests: Request[], points: number, device: string, precision = "double"): number[][] {
  const graph = new Graph();
  const [which, point] = [graph.leaf("axis", 0), graph.leaf("axis", 1)];
  const curve = requests.reduce((others, { fn, values }, number) => {
    const inputs = fn.inputs.map((name) =>
      graph.gather(
        Array.from({ length: points }, (_, i) => values[name][i] ?? values[name]),
        point,
      ),
    );
    return graph.apply("select", graph.apply("equal", which, number), graph.external(fn.external, inputs), others);
  }, graph.constant(0));
  const model = { graph, curve, axisCount: 2, parameterCount: 1, freeCount: 1 };
  const { kernel } = selectKernel(model, device as never, precision as never);
  const axis = (value) => Float64Array.from({ length: points * requests.length }, (_, i) => value(i));
  const all = curveOf(kernel, [axis((i) => Math.floor(i / points)), axis((i) => i % points)], Float64Array.of(0));
  kernel.dispose();
  return requests.map((_, number) => [...all.subarray(number * points, (number + 1) * points)]);
}
