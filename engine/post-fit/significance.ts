import { isConstant, type Node, reachable } from "../../kernels/graph/node.js";
import type { ComposedModel } from "../../models/compose.js";
import { RecipeError } from "../../shared/errors.js";
import { suggestName } from "../../shared/recipe/suggestion.js";
import type { Objective } from "../../solvers/objective.js";
import type { ConvergedFit, PostFitStep, PostFitTools } from "./post-fit-step.js";

/** How to take a component out of the model, in places of the parameter vector. */
interface Removal {
  column: string;
  /** With these at zero, so is the component. */
  zeroed: number[];
  /** These then have no effect. */
  idle: number[];
}

/** How much chi-square rises when the spectrum is fitted again without a component. */
export class Significance implements PostFitStep {
  readonly numbers: string[];
  private readonly removals: Removal[];

  constructor(
    model: ComposedModel,
    private readonly objective: Objective,
  ) {
    this.removals = removalsOf(model, objective.settings.significance);
    this.numbers = this.removals.map(({ column }) => column);
  }

  *run(spectrumFits: readonly ConvergedFit[], { rows, checkpoint }: PostFitTools): Iterable<void> {
    const { objective } = this;
    for (const { column, zeroed, idle } of this.removals) {
      const reduced = spectrumFits.map(({ fit }) => {
        const without = fit.from(fit.parameters);
        for (const j of zeroed) without.start[j] = 0;
        for (const j of [...zeroed, ...idle])
          if (j < fit.lower.length) without.lower[j] = without.upper[j] = without.start[j];
        return without;
      });
      objective.minimise(reduced, checkpoint);
      spectrumFits.forEach(({ row, loss, dispersion }, i) => {
        // A fit that stopped short would overstate the component.
        if (reduced[i].termination === "iteration_limit" || reduced[i].termination === "stalled") return;
        const rise = (objective.lossOf(reduced[i]) - loss) / dispersion;
        if (Number.isFinite(rise)) rows.set(column, row, rise);
      });
      yield;
    }
  }
}

export function removalsOf(model: ComposedModel, names: readonly string[] = []): Removal[] {
  return names.map((name, i) => removalOf(model, name, ["fit", "significance", i]));
}

function removalOf(model: ComposedModel, name: string, path: (string | number)[]): Removal {
  const { components, curves, parameters } = model;
  const names = components.map((component) => component.name);
  if (!names.includes(name)) throw new RecipeError(path, `there is no component "${name}".${suggestName(name, names)}`);
  const curve = curves[names.indexOf(name)];
  const own = [...parameters.keys()].filter((j) => parameters[j].component === name);
  // Of all its parameters, keep as few as make it vanish, and a height by preference.
  const zeroed = new Set(own);
  const rank = (j: number): number => (parameters[j].feature === "height" ? -1 : j);
  for (const j of own.toSorted((a, b) => rank(b) - rank(a))) {
    zeroed.delete(j);
    if (!vanishes(curve, zeroed)) zeroed.add(j);
  }
  if (!vanishes(curve, zeroed))
    throw new RecipeError(
      path,
      `${name} cannot be taken out: it needs a factor of its own, not tied, that can be set to 0.`,
    );

  const remaining = curves.filter((each) => !vanishes(each, zeroed));
  const used = new Set(reachable(remaining).flatMap(({ op, value }) => (op === "parameter" ? [value] : [])));
  const shared = [...zeroed].find((j) => used.has(j));
  if (shared !== undefined)
    throw new RecipeError(
      path,
      `${name} cannot be taken out: another component is tied to its ${parameters[shared].name}.`,
    );
  return {
    column: `${name}_delta_chi2`,
    zeroed: [...zeroed],
    idle: [...parameters.keys()].filter((j) => !used.has(j)),
  };
}

/** Whether the node can be seen, from its form alone, to be zero when these parameters are. */
function vanishes(root: Node, zeroed: ReadonlySet<number>): boolean {
  const zeros = new Set<Node>();
  for (const node of reachable([root])) {
    const [a, b, c] = node.inputs.map((input) => zeros.has(input));
    const rules: Partial<Record<Node["op"], boolean>> = {
      constant: isConstant(node, 0),
      parameter: zeroed.has(node.value),
      mul: a || b,
      add: a && b,
      sub: a && b,
      select: b && c,
      div: a,
      sum: a,
      abs: a,
      sqrt: a,
      cap: a,
    };
    if (rules[node.op]) zeros.add(node);
  }
  return zeros.has(root);
}
