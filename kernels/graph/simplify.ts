import { faddeeva } from "../faddeeva/faddeeva.js";
import { isConstant, type Node, type Operation } from "./node.js";

type Fold = (a: number, b: number) => number;

const FOLDS: Partial<Record<Operation, Fold>> = {
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b,
  div: (a, b) => a / b,
  abs: Math.abs,
  floor: Math.floor,
  sqrt: Math.sqrt,
  exp: Math.exp,
  expm1: Math.expm1,
  log: Math.log,
  log1p: Math.log1p,
  pow: Math.pow,
  atan2: Math.atan2,
  angle: (a) => a,
  sin: Math.sin,
  cos: Math.cos,
  cap: (a) => Math.min(a, Number.MAX_VALUE),
};

/** The truth of a condition that compares constants only. */
function truthOf(condition: Node): boolean | undefined {
  const [a, b] = condition.inputs;
  if (condition.op === "not") {
    const truth = truthOf(a);
    return truth === undefined ? undefined : !truth;
  }
  if (condition.level > 0) return undefined;
  if (condition.op === "less") return a.value < b.value;
  if (condition.op === "lessEqual") return a.value <= b.value;
  if (condition.op === "equal") return a.value === b.value;
  return condition.op === "and" ? truthOf(a) && truthOf(b) : truthOf(a) || truthOf(b);
}

type Identity = (a: Node, b: Node, c: Node) => Node | number | undefined;

const IDENTITIES: Partial<Record<Operation, Identity>> = {
  add: (a, b) => (isConstant(a, 0) ? b : undefined),
  sub: (a, b) => (isConstant(b, 0) ? a : undefined),
  mul: (a, b) => (isConstant(a, 1) ? b : isConstant(a, 0) ? 0 : undefined),
  div: (a, b) => (isConstant(b, 1) ? a : undefined),
  voigt: (_, u, a) => (u.op === "constant" && a.op === "constant" ? faddeeva(u.value, a.value).value : undefined),
  widest: (a) => (a.perPoint ? undefined : a),
  not: (a) => (a.op === "not" ? a.inputs[0] : undefined),
  and: (a, b) => (a === b ? a : undefined),
  or: (a, b) => (a === b ? a : undefined),
  select: (condition, a, b) => {
    const truth = truthOf(condition);
    return truth === undefined ? (a === b ? a : undefined) : truth ? a : b;
  },
};

/** What an operation reduces to with no change of rounding, if anything. Constant operands of + and × come first. */
export function simplify(op: Operation, inputs: readonly Node[]): Node | number | undefined {
  const fold = FOLDS[op];
  if (fold && inputs.every((input) => input.op === "constant")) return fold(inputs[0].value, inputs[1]?.value);
  return IDENTITIES[op]?.(inputs[0], inputs[1], inputs[2]);
}
