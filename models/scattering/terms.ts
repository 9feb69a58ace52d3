import { lowerFormula } from "../../kernels/formula/lower.js";
import type { Value } from "../../kernels/formula/scope.js";
import type { Graph, Operand } from "../../kernels/graph/graph.js";
import type { Node } from "../../kernels/graph/node.js";
import type { Names, Term } from "./definition.js";

/** `depth` is the number of loops that it stands in. */
export function lowerTerm(graph: Graph, term: Term, names: Names, depth = 0): Node {
  if (typeof term !== "string") return term(graph, names);
  return lowerFormula(graph, term, { resolve: names, names: [], advice: "", depth });
}

/** A formula with no loops, of the given values. */
export function compute(graph: Graph, formula: string, values: Record<string, Operand>): Node {
  return lowerTerm(graph, formula, (name) => (Object.hasOwn(values, name) ? graph.node(values[name]) : undefined));
}

export function overriding(names: Names, values: Record<string, Value>): Names {
  return (name) => (Object.hasOwn(values, name) ? values[name] : names(name));
}
