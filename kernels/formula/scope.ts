import type { Node } from "../graph/node.js";
import type { Block, Place } from "./syntax.js";

export type Value = Node | Node[];

/** The names that a formula may use without defining them: its parameters and coordinates. */
export interface Surroundings {
  resolve(name: string, at: Place): Value | undefined;
  names: readonly string[];
  /** What to tell a user who wrote a name that is not known. */
  advice: string;
  /** For a built-in formula, how many of its caller's loops it stands in. Only such formulas may have loops of computed length. */
  depth?: number;
}

export interface Helper {
  inputs: readonly string[];
  body: Block;
  scope: Scope;
}

/**
 * One definition and the scope that it was made in, so a helper sees only what stands above it and cannot recur.
 * Values and functions are named apart, so a parameter may be called `min` or `sign`.
 */
export type Scope =
  | undefined
  | ({ outer: Scope } & (
      | { kind: "value"; name: string; value: Value; used: boolean }
      | { kind: "function"; name: string; helper: Helper }
      | { kind: "surroundings"; surroundings: Surroundings }
    ));

export function withValue(outer: Scope, name: string, value: Value): Scope & { kind: "value" } {
  return { kind: "value", outer, name, value, used: false };
}

export function findValue(scope: Scope, name: string, at: Place): Value | undefined {
  for (let link = scope; link; link = link.outer) {
    if (link.kind === "value" && link.name === name) {
      link.used = true;
      return link.value;
    }
    const given = link.kind === "surroundings" ? link.surroundings.resolve(name, at) : undefined;
    if (given) return given;
  }
  return undefined;
}

export function findHelper(scope: Scope, name: string): Helper | undefined {
  for (let link = scope; link; link = link.outer) {
    if (link.kind === "function" && link.name === name) return link.helper;
  }
  return undefined;
}

export function namesIn(scope: Scope, kind: "value" | "function"): string[] {
  const names: string[] = [];
  for (let link = scope; link; link = link.outer) {
    if (link.kind === kind) names.push(link.name);
    else if (link.kind === "surroundings" && kind === "value") names.push(...link.surroundings.names);
  }
  return names;
}
