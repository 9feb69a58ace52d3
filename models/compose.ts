import { lowerFormula } from "../kernels/formula/lower.js";
import type { Surroundings, Value } from "../kernels/formula/scope.js";
import { Graph } from "../kernels/graph/graph.js";
import type { Node } from "../kernels/graph/node.js";
import { silencersOf } from "../kernels/graph/silencing.js";
import { compileQuantities, type QuantityProgram } from "../kernels/js/quantities.js";
import type { KernelModel } from "../kernels/kernel.js";
import { InputError, RecipeError, type RecipePath } from "../shared/errors.js";
import type { Quantity } from "../shared/protocol/fit-results.js";
import type { Recipe } from "../shared/recipe/recipe.js";
import type { BuildSite, Component } from "./component.js";
import { resolveComponent } from "./components.js";
import type { Parameter } from "./parameter.js";

const COORDINATES = ["x", "x1", "x2", "x3", "q", "qx", "qy", "qz"];
const OTHER_COLUMNS = [
  "map_x",
  "map_y",
  "chi2_reduced",
  "outlier_reasons",
  "outlier_score",
  "not_detected",
  "residual_spike",
  "residual_bump",
  "residual_spike_2",
  "residual_x_2",
  "signal_to_noise",
];
const MAX_FREE = 500;
const MAX_COMPONENTS = 1500;

export interface ComposedModel extends KernelModel {
  components: readonly Component[];
  /** The kernel's parameter vector: the free parameters, then the fixed ones. */
  parameters: readonly Parameter[];
  /** The coordinates that the formulas use, in the kernel's order. */
  axes: readonly string[];
  quantities: Quantity[];
  /** The quantities as functions of the parameter vector. */
  quantityProgram(): QuantityProgram;
  /** Likewise, the corners of a component that has an outline. */
  outlineProgram(component: Component): QuantityProgram | undefined;
  /** Any parameter, tied ones too, at a parameter vector. */
  valueOf(parameter: Parameter, vector: Float64Array): number;
  /** Each component's own curve. */
  curves: readonly Node[];
  isPattern: boolean;
}

export function isScattering({ components }: Pick<ComposedModel, "components">): boolean {
  return components.some((component) => component.isScattering);
}

export function parametersOf(component: Component): Parameter[] {
  return [...component.parameters.values()].flat();
}

/**
 * Sums a recipe's components into one graph, with ties written in. Its parameters and quantities are the same for a
 * pattern as for a curve. With `only`, it sums those alone, and has of the others' parameters those that their ties
 * reach. Throws `RecipeError`.
 */
export function composeModel(model: Recipe["model"], isPattern = false, only?: readonly string[]): ComposedModel {
  const count = Object.keys(model).length;
  if (count > MAX_COMPONENTS) throw new RecipeError(["model"], `${count} components; the limit is ${MAX_COMPONENTS}.`);
  const everything = Object.entries(model).map(([name, spec]) => resolveComponent(name, spec));
  const components = everything.filter(({ name }) => only?.includes(name) ?? true);
  if (components.length === 0) throw new RecipeError(["model"], "name at least one component.");
  const all = only ? parametersReached(everything, components) : components.flatMap(parametersOf);
  const free = all.filter(({ role }) => role === "free");
  if (free.length > MAX_FREE)
    throw new RecipeError(["model"], `${free.length} free parameters; the limit is ${MAX_FREE}.`);
  const parameters = [...free, ...all.filter(({ role }) => role === "fixed")];

  const composer = new Composer(everything, parameters, isPattern);
  const { graph, axes } = composer;
  const curves = components.map((each) => composer.curve(each));
  const curve = curves.reduce((a, b) => graph.apply("add", a, b));
  const reported = components.flatMap((component) => composer.quantities(component));
  const quantities = reported.map(({ quantity }) => quantity);
  if (!only) composer.refuseUnused();
  refuseClashes(quantities);
  const nodes = reported.map(({ node }) => node);
  let program: QuantityProgram | undefined;
  const quantityProgram = (): QuantityProgram => {
    program ??= compileQuantities(graph, nodes, free.length);
    return program;
  };
  return {
    graph,
    curve,
    axisCount: axes.length,
    parameterCount: parameters.length,
    freeCount: free.length,
    components,
    parameters,
    axes,
    quantities,
    curves,
    isPattern,
    reported: nodes,
    silencedBy: silencersOf(curve, free.length, restingAtZero(free)),
    quantityProgram,
    outlineProgram: (component) =>
      component.outline && compileQuantities(graph, component.outline(composer.site(component)), 0),
    valueOf({ component, name }, vector) {
      const position = quantities.findIndex((each) => each.component === component && each.name === name);
      return quantityProgram().evaluate(vector)[quantityProgram().entries[position].at];
    },
  };
}

/** The places of the parameters that a bound can hold at zero, heights first. */
function restingAtZero(free: readonly Parameter[]): number[] {
  const rank = (j: number): number => (free[j].feature === "height" ? 0 : 1);
  return [...free.keys()].filter((j) => free[j].min === 0 || free[j].max === 0).sort((a, b) => rank(a) - rank(b));
}

function parametersReached(everything: readonly Component[], components: readonly Component[]): Parameter[] {
  const all = everything.flatMap(parametersOf);
  const composer = new Composer(everything, all, false);
  for (const component of components) composer.quantities(component);
  const reached = new Set([...components.flatMap(parametersOf), ...[...composer.used].flat()]);
  return all.filter((parameter) => reached.has(parameter));
}

function refuseClashes(quantities: readonly Quantity[]): void {
  const taken = new Set(OTHER_COLUMNS);
  for (const { column, component, name } of quantities) {
    for (const each of [column, `${column}_err`]) {
      if (taken.has(each))
        throw new RecipeError(["model", component, name], `two columns would be "${each}"; rename one.`);
      taken.add(each);
    }
  }
}

class Composer {
  readonly graph = new Graph();
  readonly axes: string[] = [];
  private readonly ties = new Map<Parameter, Node>();
  private readonly tiesInProgress: Parameter[] = [];
  readonly used = new Set<Parameter | Parameter[]>();

  constructor(
    readonly components: readonly Component[],
    private readonly vector: readonly Parameter[],
    private readonly isPattern: boolean,
  ) {}

  curve(component: Component): Node {
    if (typeof component.formula !== "string") return component.formula(this.site(component));
    const own = this.ownNames(component);
    return this.lower(component.formula, ["model", component.name, "formula"], {
      resolve: (name, at) => own.resolve(name, at) ?? this.list(component, name) ?? this.coordinate(name),
      names: [...own.names, "x"],
      advice: "If it is a parameter, give it a starting value beside the formula.",
    });
  }

  quantities(component: Component): { quantity: Quantity; node: Node }[] {
    const describe = (
      { name, role, unit, feature }: Pick<Quantity, "name" | "role" | "unit"> & Pick<Parameter, "feature">,
      node: Node,
    ): { quantity: Quantity; node: Node } => ({
      quantity: {
        column: `${component.name}_${name}`,
        component: component.name,
        name,
        role,
        unit,
        isHeight: feature === "height",
      },
      node,
    });
    const path = ["model", component.name];
    return [
      ...parametersOf(component).map((each) => describe(each, this.node(each))),
      ...component.derived.map((each) =>
        describe(
          { ...each, role: "derived" },
          typeof each.formula === "string"
            ? this.lower(each.formula, path, this.ownNames(component))
            : each.formula(this.site(component)),
        ),
      ),
    ];
  }

  refuseUnused(): void {
    for (const component of this.components) {
      for (const [name, parameter] of component.parameters) {
        if (this.used.has(parameter) || typeof component.formula !== "string") continue;
        throw new RecipeError(["model", component.name, name], `neither the formula nor a tie uses "${name}".`);
      }
    }
  }

  site({ parameters }: Component): BuildSite {
    const { graph, isPattern } = this;
    return {
      graph,
      isPattern,
      parameter: (name) => this.use(parameters.get(name)),
      coordinate: (name) => this.coordinate(name) as Node,
    };
  }

  private ownNames(component: Component): Surroundings {
    return {
      resolve: (name) => this.use(component.parameters.get(name)),
      names: [...component.parameters.keys()],
      advice: "",
    };
  }

  private list({ lists }: Component, name: string): Node[] | undefined {
    return Object.hasOwn(lists, name) ? lists[name].map((value) => this.graph.constant(value)) : undefined;
  }

  private coordinate(name: string): Node | undefined {
    if (!COORDINATES.includes(name)) return undefined;
    // Both name a file's main axis.
    const axis = (name === "x" || name === "q") && isScattering(this) ? "q" : name;
    if (!this.axes.includes(axis)) this.axes.push(axis);
    return this.graph.leaf("axis", this.axes.indexOf(axis));
  }

  private use(parameter: Parameter | Parameter[] | undefined): Value | undefined {
    if (!parameter) return undefined;
    this.used.add(parameter);
    return Array.isArray(parameter) ? parameter.map((item) => this.node(item)) : this.node(parameter);
  }

  private node(parameter: Parameter): Node {
    if (parameter.tie === undefined) return this.graph.leaf("parameter", this.vector.indexOf(parameter));
    const known = this.ties.get(parameter);
    if (known) return known;
    const path = [...parameter.path, "expr"];
    if (this.tiesInProgress.includes(parameter)) {
      const cycle = [...this.tiesInProgress.slice(this.tiesInProgress.indexOf(parameter)), parameter];
      throw new RecipeError(
        path,
        `the ties form a cycle: ${cycle.map((each) => `${each.component}.${each.name}`).join(" → ")}.`,
      );
    }
    this.tiesInProgress.push(parameter);
    const node = this.lower(parameter.tie, path, this.tieNames(parameter.component));
    this.tiesInProgress.pop();
    this.ties.set(parameter, node);
    return node;
  }

  /** A tie sees every parameter as `component.name`, and those of its own component by name alone. */
  private tieNames(home: string): Surroundings {
    const visible = new Map<string, Parameter | Parameter[]>();
    for (const component of this.components) {
      for (const [name, parameter] of component.parameters) {
        visible.set(`${component.name}.${name}`, parameter);
        if (component.name === home) visible.set(name, parameter);
      }
    }
    return {
      resolve: (name) => this.use(visible.get(name)),
      names: [...visible.keys()],
      advice: "A tie names parameters as component.parameter.",
    };
  }

  private lower(text: string, path: RecipePath, surroundings: Surroundings): Node {
    try {
      return lowerFormula(this.graph, text, surroundings);
    } catch (error) {
      if (error instanceof InputError && !(error instanceof RecipeError)) throw new RecipeError(path, error.message);
      throw error;
    }
  }
}
