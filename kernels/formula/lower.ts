import { suggestName } from "../../shared/recipe/suggestion.js";
import { computedSum, waveIntegral } from "../graph/computed-loops.js";
import type { Graph } from "../graph/graph.js";
import type { Node } from "../graph/node.js";
import { spline } from "../graph/spline.js";
import { parseFormula } from "./parser.js";
import { PRIMITIVES } from "./primitives.js";
import { findHelper, findValue, namesIn, type Scope, type Surroundings, type Value, withValue } from "./scope.js";
import { STANDARD_LIBRARY } from "./standard-library.js";
import { type Block, type Definition, type Expression, FormulaError } from "./syntax.js";
import { isIdentifier } from "./tokens.js";

type Call = Expression & { kind: "call" };

const MAX_STEPS = 1_000_000;
const MAX_RECURSION = 1_000;
const MAX_TERMS = 100_000;
const MAX_RULE_NODES = 5_000;
const DEFAULT_RULE_NODES = 32;
const LONGEST_UNROLLED_SUM = 8;
const FORMS = ["sum", "integral", "len", "spline"];
const STANDARD_DEFINITIONS: readonly Definition[] = parseFormula(STANDARD_LIBRARY).definitions;

/** Turns a formula's text into a node of `graph`. Nothing of the text but its numbers and structure survives. */
export function lowerFormula(graph: Graph, text: string, surroundings: Surroundings): Node {
  const lowering = new Lowering(graph, surroundings);
  const outer = STANDARD_DEFINITIONS.reduce<Scope>((scope, each) => lowering.define(each, scope), undefined);
  return lowering.block(parseFormula(text), { kind: "surroundings", outer, surroundings });
}

/** Thrown when a list is indexed by a loop's counter, which makes that loop unroll. */
class NeedsUnrolling extends FormulaError {}

class Lowering {
  private loopDepth: number;
  private recursion = 0;
  private steps = 0;

  constructor(
    private readonly graph: Graph,
    private readonly surroundings: Surroundings,
  ) {
    this.loopDepth = surroundings.depth ?? 0;
  }

  block({ definitions, result }: Block, outer: Scope): Node {
    let scope = outer;
    const links = definitions.map((definition) => {
      if (definition.kind === "value" && this.surroundings.names.includes(definition.name) && this.recursion === 0) {
        // Coordinates may be renamed, but a parameter that is overwritten would be fitted to no effect.
        const given = this.surroundings.resolve(definition.name, definition.at);
        if (Array.isArray(given) || given?.op !== "axis") {
          throw new FormulaError(definition.at, `"${definition.name}" is a parameter, so it cannot be defined here.`);
        }
      }
      scope = this.define(definition, scope);
      return scope;
    });
    const node = this.number(result, scope);
    // An unused value is most often a sum that was broken across lines.
    const unused = links.findIndex((link) => link?.kind === "value" && !link.used);
    if (unused >= 0 && this.recursion === 0) {
      throw new FormulaError(definitions[unused].at, `"${definitions[unused].name}" is defined but never used.`);
    }
    return node;
  }

  define(definition: Definition, outer: Scope): Scope {
    const { name } = definition;
    if (definition.kind === "value") return withValue(outer, name, this.value(definition.value, outer));
    return {
      kind: "function",
      outer,
      name,
      helper: { inputs: definition.inputs, body: definition.body, scope: outer },
    };
  }

  private value(expression: Expression, scope: Scope): Value {
    if (++this.steps > MAX_STEPS || ++this.recursion > MAX_RECURSION) {
      throw new FormulaError(expression.at, "the formula is too large once its sums and helpers are written out.");
    }
    try {
      return this.evaluate(expression, scope);
    } finally {
      this.recursion--;
    }
  }

  private evaluate(expression: Expression, scope: Scope): Value {
    switch (expression.kind) {
      case "number":
        return this.graph.constant(expression.value);
      case "name": {
        const { name, at } = expression;
        const value = findValue(scope, name, at);
        if (value) return value;
        const suggestion = suggestName(name, namesIn(scope, "value"));
        throw new FormulaError(at, `"${name}" is not known.${suggestion} ${this.surroundings.advice}`.trimEnd());
      }
      case "list":
        return expression.items.map((item) => this.number(item, scope));
      case "item":
        return this.item(this.list(expression.list, scope), expression.index, scope);
      case "call":
        return this.call(expression, scope);
      case "each":
        throw new FormulaError(expression.at, '"for" belongs inside sum(…).');
    }
  }

  private number(expression: Expression, scope: Scope): Node {
    const value = this.value(expression, scope);
    if (Array.isArray(value)) throw new FormulaError(expression.at, "this is a list. Pick one item, as in a[0].");
    return value;
  }

  private list(expression: Expression, scope: Scope): Node[] {
    const value = this.value(expression, scope);
    if (!Array.isArray(value)) throw new FormulaError(expression.at, "a list is needed here, but this is one number.");
    return value;
  }

  private wholeNumber(expression: Expression, scope: Scope): number {
    const node = this.number(expression, scope);
    if (node.op === "constant" && Number.isInteger(node.value)) return node.value;
    const Fault = node.loops.length > 0 ? NeedsUnrolling : FormulaError;
    throw new Fault(expression.at, "this must be a whole number that depends on no parameter or coordinate.");
  }

  private item(list: Node[], index: Expression, scope: Scope): Node {
    const position = this.wholeNumber(index, scope);
    const item = list.at(position);
    if (!item) throw new FormulaError(index.at, `a list of ${list.length} has no item ${position}; the first is 0.`);
    return item;
  }

  private call(call: Call, scope: Scope): Node {
    const { name, inputs, at } = call;
    const helper = findHelper(scope, name);
    if (helper) {
      this.checkArity(call, helper.inputs.length);
      const bind = (inner: Scope, input: string, i: number): Scope =>
        withValue(inner, input, this.value(inputs[i], scope));
      return this.block(helper.body, helper.inputs.reduce(bind, helper.scope));
    }
    if (name === "sum") return this.sum(call, scope);
    if (name === "integral") return this.integral(call, scope);
    if (this.surroundings.depth !== undefined && (name === "terms" || name === "wave_integral"))
      return this.computedLoop(call, scope);
    if (name === "spline") return this.spline(call, scope);
    if (name === "len") return this.graph.constant(this.list(this.checkArity(call, 1)[0], scope).length);
    const primitive = PRIMITIVES.get(name);
    if (!primitive) {
      const known = [...namesIn(scope, "function"), ...[...PRIMITIVES.keys()].filter(isIdentifier), ...FORMS];
      throw new FormulaError(at, `there is no function "${name}".${suggestName(name, known)}`);
    }
    this.checkArity(call, primitive.arity);
    return primitive.build(this.graph, ...inputs.map((input) => this.number(input, scope)));
  }

  private checkArity({ name, inputs, at }: Call, least: number, most = least): Expression[] {
    if (inputs.length >= least && inputs.length <= most) return inputs;
    const wanted = least === most ? `${least} argument${least === 1 ? "" : "s"}` : `${least} to ${most} arguments`;
    throw new FormulaError(at, `${name}() takes ${wanted}, not ${inputs.length}.`);
  }

  /** sum(list), sum(term for a in list) or sum(term for k in range(…)). */
  private sum(call: Call, scope: Scope): Node {
    const { graph } = this;
    const total = (terms: Node[]): Node => terms.reduce((a, b) => graph.apply("add", a, b), graph.constant(0));
    const [each] = this.checkArity(call, 1);
    if (each.kind !== "each") return total(this.list(each, scope));
    const term = (item: Node): Node => this.number(each.term, withValue(scope, each.variable, item));
    if (each.over.kind !== "call" || each.over.name !== "range") return total(this.list(each.over, scope).map(term));

    const limits = this.checkArity(each.over, 1, 3).map((limit) => this.wholeNumber(limit, scope));
    const [start, stop, step = 1] = limits.length === 1 ? [0, limits[0]] : limits;
    const count = Math.max(0, Math.ceil((stop - start) / step));
    if (step === 0 || count > MAX_TERMS)
      throw new FormulaError(each.over.at, `a sum may have at most ${MAX_TERMS} terms.`);
    try {
      if (count > LONGEST_UNROLLED_SUM) {
        const loop = graph.loop(this.loopDepth, count);
        const counter = graph.apply("add", start, graph.apply("mul", step, graph.index(loop)));
        return graph.sum(
          loop,
          this.insideLoop(() => term(counter)),
        );
      }
    } catch (error) {
      if (!(error instanceof NeedsUnrolling)) throw error;
    }
    return total(Array.from({ length: count }, (_, k) => term(graph.constant(start + k * step))));
  }

  /** integral(integrand, variable, from, to[, nodes]), by Gauss-Legendre. */
  private integral(call: Call, scope: Scope): Node {
    const { graph } = this;
    const [integrand, variable, from, to, size] = this.checkArity(call, 4, 5);
    if (variable.kind !== "name") throw new FormulaError(variable.at, "name the variable of integration here.");
    const count = size ? this.wholeNumber(size, scope) : DEFAULT_RULE_NODES;
    if (count < 1 || count > MAX_RULE_NODES) throw new FormulaError(size.at, `use 1 to ${MAX_RULE_NODES} nodes.`);
    const [low, high] = [from, to].map((limit) => {
      const node = this.number(limit, scope);
      if (!Number.isFinite(node.value)) throw new FormulaError(limit.at, "the limits of an integral must be finite.");
      return node;
    });
    const { nodes, weights } = this.graph.quadrature.rule(count);
    const loop = graph.loop(this.loopDepth, count);
    const half = graph.apply("mul", 0.5, graph.apply("sub", high, low));
    const position = graph.apply(
      "add",
      graph.apply("add", low, half),
      graph.apply("mul", half, graph.lookup(nodes, loop)),
    );
    const height = this.insideLoop(() => this.number(integrand, withValue(scope, variable.name, position)));
    return graph.apply("mul", half, graph.sum(loop, graph.apply("mul", graph.lookup(weights, loop), height)));
  }

  /** terms(term, k, count), with k from 0; or wave_integral(integrand, variable, from, to, phase). */
  private computedLoop({ name, inputs: [body, variable, ...limits], at }: Call, scope: Scope): Node {
    if (variable.kind !== "name") throw new FormulaError(at, "name the variable here.");
    const [first, to, phase] = limits.map((limit) => this.number(limit, scope));
    const depth = this.loopDepth;
    const inner = (value: Node, innerDepth: number): Node => {
      this.loopDepth = innerDepth;
      const node = this.number(body, withValue(scope, variable.name, value));
      this.loopDepth = depth;
      return node;
    };
    if (name === "terms") return computedSum(this.graph, depth, first, inner);
    return waveIntegral(this.graph, depth, { from: first, to, phase }, inner);
  }

  /** spline(at, xs, ys), through constant points. */
  private spline(call: Call, scope: Scope): Node {
    const [at, ...lists] = this.checkArity(call, 3);
    const [x, y] = lists.map((list) =>
      this.list(list, scope).map((item) => (item.op === "constant" ? item.value : NaN)),
    );
    const isSound =
      x.length >= 2 &&
      x.length === y.length &&
      y.every(Number.isFinite) &&
      x.every((knot, i) => knot > (x[i - 1] ?? -Infinity));
    if (!isSound)
      throw new FormulaError(call.at, "a spline needs two equally long lists of plain numbers, the first ascending.");
    return spline(this.graph, this.number(at, scope), x, y);
  }

  private insideLoop(lower: () => Node): Node {
    this.loopDepth++;
    try {
      return lower();
    } finally {
      this.loopDepth--;
    }
  }
}
