/** A loop is named by its nesting depth and length, so that sums over the same rule share their work. */
export interface Loop {
  readonly depth: number;
  /** NaN if it has a `limit`. */
  readonly count: number;
  /** A length that is computed: a finite whole number, the same for all the points that are evaluated together. */
  readonly limit?: Node;
}

export function loopKey({ depth, count, limit }: Loop): string {
  return limit ? `${depth}:t${limit.id}` : `${depth}:${count}`;
}

export type Operation =
  | "add"
  | "sub"
  | "mul"
  | "div"
  | "abs"
  | "floor"
  | "sqrt"
  | "exp"
  | "expm1"
  | "log"
  | "log1p"
  | "pow"
  | "atan2"
  // `sin` and `cos` take an `angle`, so that a back end can compute the pair at once.
  | "angle"
  | "sin"
  | "cos"
  // `faddeeva` of u and a computes the next three at once. `voigt` takes it, u and a; the derivatives take only it.
  | "faddeeva"
  | "voigt"
  | "voigtByU"
  | "voigtByA"
  // `cap` holds a value below infinity, so that zero times it is zero.
  | "cap"
  // The largest value among the points that a back end evaluates together. It only ever sets a loop's length.
  | "widest"
  | "select"
  | "less"
  | "lessEqual"
  | "equal"
  | "and"
  | "or"
  | "not";

export type Leaf = "constant" | "parameter" | "axis" | "measured" | "weight" | "index" | "lookup";

/** One value of a formula. Equal nodes are the same object, and a node's inputs have smaller ids. */
export interface Node {
  readonly id: number;
  readonly op: Operation | Leaf | "sum" | "gather" | "external";
  readonly inputs: readonly Node[];
  /** A constant's value, or the number of a parameter, axis, table or external function. */
  readonly value: number;
  /** The loop that a sum runs, or that an index or lookup follows. */
  readonly loop?: Loop;
  readonly perPoint: boolean;
  /** The enclosing loops whose index it depends on, outermost first. */
  readonly loops: readonly Loop[];
  /** How often it changes: constants least, then parameters, loop indices, and points. */
  readonly level: number;
  readonly height: number;
}

const CONDITIONS = new Set<Node["op"]>(["less", "lessEqual", "equal", "and", "or", "not"]);

export function isCondition(node: Node): boolean {
  return CONDITIONS.has(node.op);
}

/** Whether the node is several numbers, from which other nodes pick one. */
export function isBundle(node: Node): node is Node & { op: "angle" | "faddeeva" } {
  return node.op === "angle" || node.op === "faddeeva";
}

export function isConstant(node: Node, value: number): boolean {
  return node.op === "constant" && node.value === value;
}

/** The nodes under `roots`, inputs first, not descending into those that `skip` accepts. */
export function reachable(roots: readonly Node[], skip: (node: Node) => boolean = () => false): Node[] {
  const seen = new Set<Node>();
  const ordered: Node[] = [];
  const visit = (node: Node): void => {
    if (seen.has(node) || skip(node)) return;
    seen.add(node);
    for (const input of node.inputs) visit(input);
    ordered.push(node);
  };
  roots.forEach(visit);
  return ordered;
}
