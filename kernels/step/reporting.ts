import { Differentiator } from "../graph/gradient.js";
import type { Node } from "../graph/node.js";
import type { KernelModel } from "../kernel.js";

/** What `step_finish` needs of a model. */
export interface Reporting {
  /** Each reported quantity, followed by its derivatives. A target renders them as the array `quantities`. */
  outputs: Node[];
  pattern: Int32Array;
}

export function reportingOf({ graph, freeCount, reported = [], silencedBy = [] }: KernelModel): Reporting {
  const differentiator = new Differentiator(graph, freeCount);
  const outputs: Node[] = [];
  const pattern = Array.from({ length: freeCount }, (_, j) => silencedBy[j] ?? -1);
  for (const node of reported) {
    const gradient = differentiator.gradient(node);
    outputs.push(node, ...gradient.values());
    pattern.push(gradient.size, ...gradient.keys());
  }
  return { outputs, pattern: Int32Array.from(pattern) };
}
