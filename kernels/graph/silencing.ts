import { type Node, reachable } from "./node.js";

/** Sets of parameters, one bit each. */
type Parameters = bigint;

/** The parameters that make a node zero by being zero, given those of its inputs. */
function zeroedBy({ op }: Node, [a, b, c]: readonly Parameters[]): Parameters {
  if (op === "mul") return a | b;
  if (op === "add" || op === "sub") return a & b;
  if (op === "select") return b & c;
  return op === "div" || op === "sum" || op === "cap" || op === "abs" ? a : 0n;
}

/**
 * For each of the first `count` parameters, the first of `candidates` that takes away all its effect on `curve` by
 * being zero, or −1: every way from the parameter up to the curve passes a node that is then zero.
 */
export function silencersOf(curve: Node, count: number, candidates: readonly number[]): number[] {
  const bit = (parameter: number): Parameters => 1n << BigInt(parameter);
  const all = candidates.reduce((set, parameter) => set | bit(parameter), 0n);
  const nodes = reachable([curve]);
  const zeroing = new Map<Node, Parameters>();
  for (const node of nodes) {
    const inputs = node.inputs.map((input) => zeroing.get(input) ?? 0n);
    if (node.op === "parameter") zeroing.set(node, all & bit(node.value));
    else zeroing.set(node, node.op === "constant" && node.value === 0 ? all : zeroedBy(node, inputs));
  }
  const silencing = new Map<Node, Parameters>([[curve, 0n]]);
  const byParameter = new Array<Parameters>(count).fill(0n);
  for (const node of nodes.reverse()) {
    const above = silencing.get(node) ?? 0n;
    if (node.op === "parameter" && node.value < count) byParameter[node.value] = above;
    const below = above | (zeroing.get(node) ?? 0n);
    for (const input of node.inputs) silencing.set(input, (silencing.get(input) ?? all) & below);
  }
  const silences = (a: number, b: number): boolean => (byParameter[b] & bit(a)) !== 0n;
  // Two factors that are both zero hide each other, and that is a saddle, not a minimum.
  return byParameter.map((_, j) => candidates.find((other) => silences(other, j) && !silences(j, other)) ?? -1);
}
