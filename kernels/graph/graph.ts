import { InputError } from "../../shared/errors.js";
import type { ExternalFunction, ExternalUse } from "./external.js";
import { isConstant, type Leaf, type Loop, loopKey, type Node, type Operation } from "./node.js";
import { Quadrature } from "./quadrature.js";
import { simplify } from "./simplify.js";

const MAX_NODES = 200_000;
const MAX_HEIGHT = 1_500;
const MAX_NESTED_TERMS = 1e10;
const POINT_LEVEL = 1_000;
const COMMUTATIVE = new Set<Operation>(["add", "mul", "equal", "and", "or"]);
const POINT_LEAVES = new Set<Node["op"]>(["axis", "measured", "weight"]);

export type Operand = Node | number;

/** Makes nodes, each distinct one once, so that common subexpressions are shared. */
export class Graph {
  readonly quadrature = new Quadrature();
  /** The constant arrays that `lookup` and `gather` nodes read. */
  readonly tables: (readonly number[])[] = [];
  /** What `external` nodes compute. */
  readonly externals: ExternalUse[] = [];
  private readonly nodes = new Map<string, Node>();
  private readonly loops = new Map<string, Loop>();

  constant(value: number): Node {
    return this.intern("constant", [], value);
  }

  leaf(op: Exclude<Leaf, "constant" | "index" | "lookup">, number = 0): Node {
    return this.intern(op, [], number);
  }

  loop(depth: number, length: Operand): Loop {
    const limit = this.node(length);
    const wanted = limit.op === "constant" ? { depth, count: limit.value } : { depth, count: NaN, limit };
    const loop = this.loops.get(loopKey(wanted)) ?? wanted;
    this.loops.set(loopKey(loop), loop);
    return loop;
  }

  /** The loop's counter, from 0. */
  index(loop: Loop): Node {
    return this.intern("index", loop.limit ? [loop.limit] : [], 0, loop);
  }

  lookup(table: readonly number[], loop: Loop): Node {
    return this.intern("lookup", [], this.numberOf(table), loop);
  }

  /** The table's entry at a computed position, which must be a whole number within it. */
  gather(table: readonly number[], position: Node): Node {
    return position.op === "constant"
      ? this.constant(table[position.value])
      : this.intern("gather", [position], this.numberOf(table));
  }

  /** A call of a function that is given as code. It is made even under a `where` that does not take its result. */
  external(fn: ExternalFunction, inputs: Node[]): Node {
    if (!this.externals.some((use) => use.fn === fn)) fn.check?.();
    if (inputs.some((input) => input.op !== "constant")) return this.use(fn, inputs);
    return this.constant(fn.call(Float64Array.from(inputs, (input) => input.value)));
  }

  /** The derivative of an `external` node by its input at `position`. */
  externalSlope(node: Node, position: number): Node {
    const { fn, along } = this.externals[node.value];
    if (along !== undefined) throw new Error(`${fn.file} has no second derivatives`);
    return this.use(fn, [...node.inputs], position);
  }

  sum(loop: Loop, term: Node): Node {
    if (!term.loops.includes(loop)) return this.apply("mul", loop.limit ?? loop.count, term);
    return this.intern("sum", [term], 0, loop);
  }

  apply(op: Operation, ...operands: Operand[]): Node {
    const inputs = operands.map((operand) => this.node(operand));
    if (COMMUTATIVE.has(op)) inputs.sort((a, b) => a.level - b.level || a.id - b.id);
    if (op === "div" && isConstant(inputs[0], 0)) return inputs[0];
    return this.node(simplify(op, inputs) ?? this.intern(op, inputs, 0));
  }

  /** Whether any node so far has this operation. */
  has(op: Operation): boolean {
    return [...this.nodes.values()].some((node) => node.op === op);
  }

  node(operand: Operand): Node {
    return typeof operand === "number" ? this.constant(operand) : operand;
  }

  private use(fn: ExternalFunction, inputs: Node[], along?: number): Node {
    const known = this.externals.findIndex((use) => use.fn === fn && use.along === along);
    const number = known >= 0 ? known : this.externals.push({ fn, arity: inputs.length, along }) - 1;
    return this.intern("external", inputs, number);
  }

  private numberOf(table: readonly number[]): number {
    if (!this.tables.includes(table)) this.tables.push(table);
    return this.tables.indexOf(table);
  }

  private intern(op: Node["op"], inputs: Node[], value: number, loop?: Loop): Node {
    const key = `${op} ${value} ${loop && loopKey(loop)} ${inputs.map((input) => input.id)}`;
    const known = this.nodes.get(key);
    if (known) return known;

    // What follows a loop of computed length cannot be stored in a table.
    const perPoint = POINT_LEAVES.has(op) || loop?.limit !== undefined || inputs.some((input) => input.perPoint);
    const followed = new Set(inputs.flatMap((input) => input.loops));
    if (loop && op === "sum") followed.delete(loop);
    else if (loop) followed.add(loop);
    const loops = [...followed].sort((a, b) => a.depth - b.depth);
    const varies = op === "parameter" || inputs.some((input) => input.level > 0);
    const loopLevel = loops.length > 0 ? 2 + loops[loops.length - 1].depth : 0;
    const level = perPoint ? POINT_LEVEL + loopLevel : Math.max(loopLevel, varies ? 1 : 0);
    const height = 1 + Math.max(0, ...inputs.map((input) => input.height));
    if (this.nodes.size >= MAX_NODES || height > MAX_HEIGHT) {
      throw new InputError(
        `the model is too large: the limits are ${MAX_NODES} operations, and ${MAX_HEIGHT} that each wait on the last`,
      );
    }
    if (loops.reduce((terms, { count }) => terms * (count || 1), 1) > MAX_NESTED_TERMS)
      throw new InputError(`sums and integrals inside one another may have at most ${MAX_NESTED_TERMS} terms in all`);
    const node: Node = { id: this.nodes.size, op, inputs, value, loop, perPoint, loops, level, height };
    this.nodes.set(key, node);
    return node;
  }
}
