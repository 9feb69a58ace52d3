import type { Node } from "../graph/node.js";

/** The coordinate and the hoisted value of a sum or difference of those two. */
export function centring({ op, inputs }: Node): { axis: Node; centre: Node } | undefined {
  const axis = inputs.find((input) => input.op === "axis");
  const centre = inputs.find((input) => !input.perPoint && input.loops.length === 0);
  return (op === "add" || op === "sub") && axis && centre ? { axis, centre } : undefined;
}

/** x − x0 from two floats each, so that a narrow peak far from zero keeps all its digits in single precision. */
export function centredExpression(node: Node, remainderOf: (input: Node) => string): string | undefined {
  if (!centring(node)) return undefined;
  const sign = node.op === "add" ? " + " : " - ";
  return `(${node.inputs.map(({ id }) => `t${id}`).join(sign)}) + (${node.inputs.map(remainderOf).join(sign)})`;
}
