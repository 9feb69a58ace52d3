import { isBundle, isCondition, type Loop, loopKey, type Node, reachable } from "../graph/node.js";

export type Statement =
  | { kind: "assign"; node: Node }
  | { kind: "loop"; loop: Loop; sums: Node[]; body: Statement[] }
  /** Writes or reads the node's entry, for the current loop indices, in the table that starts at `offset`. */
  | { kind: "store" | "recall"; node: Node; offset: number };

/** The statements that compute `outputs`: once for a set of parameters, and then at each point. */
export interface Schedule {
  outputs: readonly Node[];
  setup: Statement[];
  perPoint: Statement[];
  /** How many numbers the setup stores for the point loop. */
  tableSize: number;
}

const TABLE_LIMIT = 1 << 18;

/** Places every node in the outermost loop that it can be computed in. */
export function schedule(outputs: readonly Node[], tableLimit = TABLE_LIMIT): Schedule {
  const { offsets, tableSize } = chooseTables(outputs, tableLimit);
  const done = new Set<Node>();
  const setup = block(outputs, { loops: [], perPoint: false, done, offsets: new Map() });
  const nests = groupBy([...offsets.keys()], (node) => node.loops.map(loopKey).join());
  for (const nodes of nests) setup.push(fill(nodes, 0, done, offsets));
  const perPoint = block(outputs, { loops: [], perPoint: true, done, offsets });
  return { outputs, setup, perPoint, tableSize };
}

/** What is at hand at one place in the generated code. */
interface Context {
  loops: readonly Loop[];
  perPoint: boolean;
  done: Set<Node>;
  offsets: ReadonlyMap<Node, number>;
}

function groupBy(nodes: Node[], key: (node: Node) => string): Node[][] {
  const groups = new Map<string, Node[]>();
  for (const node of nodes) groups.set(key(node), [...(groups.get(key(node)) ?? []), node]);
  return [...groups.values()];
}

/** Values that change with a sum's index but not with the point, such as its weights, are worth storing. */
function chooseTables(outputs: readonly Node[], limit: number): { offsets: Map<Node, number>; tableSize: number } {
  const offsets = new Map<Node, number>();
  let tableSize = 0;
  const isStored = (node: Node): boolean => {
    if (node.perPoint) return false;
    if (node.loops.length === 0 || node.inputs.length === 0 || offsets.has(node)) return true;
    const size = node.loops.reduce((product, loop) => product * loop.count, 1);
    if (isCondition(node) || isBundle(node) || tableSize + size > limit) return false;
    offsets.set(node, tableSize);
    tableSize += size;
    return true;
  };
  reachable(outputs, isStored);
  return { offsets, tableSize };
}

/** The loops, from the `depth`th inwards, that store nodes which all follow the same loops. */
function fill(nodes: Node[], depth: number, outer: Set<Node>, offsets: ReadonlyMap<Node, number>): Statement {
  const { loops } = nodes[0];
  const done = new Set(outer);
  const body = block(nodes, { loops: loops.slice(0, depth + 1), perPoint: false, done, offsets: new Map() });
  if (depth + 1 < loops.length) body.push(fill(nodes, depth + 1, done, offsets));
  else for (const node of nodes) body.push({ kind: "store", node, offset: offsets.get(node) as number });
  return { kind: "loop", loop: loops[depth], sums: [], body };
}

/** Everything under `roots` that can be computed in this context and has not been. Adds it to `context.done`. */
function block(roots: readonly Node[], context: Context): Statement[] {
  const { done, offsets } = context;
  const belongs = (node: Node): boolean =>
    (context.perPoint || !node.perPoint) && node.loops.every((loop) => context.loops.includes(loop));

  const statements: Statement[] = [];
  const pending = reachable(roots, (node) => {
    const offset = offsets.get(node);
    if (offset !== undefined && belongs(node) && !done.has(node)) {
      statements.push({ kind: "recall", node, offset });
      done.add(node);
    }
    return done.has(node) || offset !== undefined;
  });

  // A sum's stage counts the sums that must finish before it. Those of one stage and rule share a loop.
  const stageOf = new Map<Node, number>();
  const stages: Node[][] = [];
  for (const node of pending) {
    const latest = Math.max(0, ...node.inputs.map((input) => stageOf.get(input) ?? 0));
    const stage = latest + (node.op === "sum" && belongs(node) ? 1 : 0);
    stageOf.set(node, stage);
    stages[stage] ??= [];
    if (belongs(node)) stages[stage].push(node);
  }

  for (const nodes of stages) {
    const allSums = nodes.filter((node) => node.op === "sum");
    for (const sums of groupBy(allSums, (sum) => loopKey(sum.loop as Loop))) {
      const loop = sums[0].loop as Loop;
      const terms = sums.map((sum) => sum.inputs[0]);
      const body = block(terms, { ...context, loops: [...context.loops, loop], done: new Set(done) });
      statements.push({ kind: "loop", loop, sums, body });
    }
    for (const node of nodes) {
      if (node.op !== "sum") statements.push({ kind: "assign", node });
      done.add(node);
    }
  }
  return statements;
}
