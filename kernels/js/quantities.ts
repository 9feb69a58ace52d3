import { indent, render } from "../codegen/render.js";
import { schedule } from "../codegen/schedule.js";
import { Differentiator } from "../graph/gradient.js";
import type { Graph } from "../graph/graph.js";
import type { Node } from "../graph/node.js";
import { instantiate, JAVASCRIPT } from "./dialect.js";

/** Functions of the parameters alone, such as ties and areas, with their sparse gradients. */
export interface QuantityProgram {
  /** For each quantity: where its value is in the results, and the free parameters whose derivatives follow it. */
  entries: readonly { at: number; parameters: Int32Array }[];
  /** The results last until the next call. */
  evaluate(parameters: Float64Array): Float64Array;
}

export function compileQuantities(graph: Graph, nodes: readonly Node[], freeCount: number): QuantityProgram {
  const differentiator = new Differentiator(graph, freeCount);
  const outputs: Node[] = [];
  const entries = nodes.map((node) => {
    const gradient = differentiator.gradient(node);
    const entry = { at: outputs.length, parameters: Int32Array.from(gradient.keys()) };
    outputs.push(node, ...gradient.values());
    return entry;
  });
  const code = render(schedule(outputs), JAVASCRIPT, (value, position) => `results[${position}] = ${value};`);
  const run = instantiate<(parameters: Float64Array, results: Float64Array) => Float64Array>(
    graph,
    `function (parameters, results) {\n${indent([...code.setup, ...code.perPoint, "return results;"])}\n}`,
  );
  const results = new Float64Array(outputs.length);
  return { entries, evaluate: (parameters) => run(parameters, results) };
}
