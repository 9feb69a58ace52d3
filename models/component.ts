import type { Value } from "../kernels/formula/scope.js";
import type { Graph } from "../kernels/graph/graph.js";
import type { Node } from "../kernels/graph/node.js";
import { RecipeError } from "../shared/errors.js";
import type { ComponentSpec } from "../shared/recipe/recipe.js";
import { suggestName } from "../shared/recipe/suggestion.js";
import type { DerivedDefinition } from "./definition.js";
import type { Parameter } from "./parameter.js";

/** A component's keys in a recipe, other than its type. */
export type Written = Map<string, ComponentSpec[string]>;

/** What a component that builds its own graph is given. */
export interface BuildSite {
  graph: Graph;
  /** One of the component's parameters, with its tie written in. */
  parameter(name: string): Value | undefined;
  coordinate(name: string): Node;
  /** Whether the data is a 2D pattern over qx and qy. */
  isPattern: boolean;
}

export type Build = (site: BuildSite) => Node;

export interface Component {
  name: string;
  formula: string | Build;
  lists: Record<string, readonly number[]>;
  parameters: Map<string, Parameter | Parameter[]>;
  derived: readonly (Omit<DerivedDefinition, "formula"> & { formula: string | Build })[];
  /** For a line of a grating, its cross-section: up the left wall and down the right, as x, z, x, z… */
  outline?(site: BuildSite): Node[];
  /** It takes q in 1/Å, and is smeared by a file's resolution. */
  isScattering?: boolean;
}

export function refuseUnknownKeys(name: string, type: string, written: Written, valid: string[]): void {
  for (const key of written.keys()) {
    if (valid.includes(key)) continue;
    throw new RecipeError(["model", name, key], `${type} has no parameter "${key}".${suggestName(key, valid)}`);
  }
}

/** A key that shapes the model and is never fitted: a bare number, or one that is written as fixed. */
export function numberSetting(
  name: string,
  key: string,
  written: Written,
  usual: number,
  [least, most]: [number, number],
  isWhole = true,
): number {
  const given = written.get(key) ?? usual;
  const held =
    typeof given === "object" &&
    !Array.isArray(given) &&
    given.min === undefined &&
    given.max === undefined &&
    given.expr === undefined;
  const value = held ? (typeof given.fixed === "number" ? given.fixed : given.value) : given;
  if (typeof value === "number" && value >= least && value <= most && (!isWhole || Number.isInteger(value)))
    return value;
  throw new RecipeError(
    ["model", name, key],
    `give a ${isWhole ? "whole " : ""}number from ${least} to ${most}. It cannot be fitted, but a study can vary it.`,
  );
}

/** What is written for a parameter that takes one number. */
export function singleSpec(
  name: string,
  key: string,
  written: Written,
): Exclude<ComponentSpec[string], unknown[] | string> | undefined {
  const spec = written.get(key);
  if (typeof spec !== "string" && !Array.isArray(spec)) return spec;
  throw new RecipeError(
    ["model", name, key],
    typeof spec === "string"
      ? `expected a number, found "${spec}".`
      : "this takes one number, not a list. Bounds are min and max.",
  );
}
