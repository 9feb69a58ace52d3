import type { Node } from "../kernels/graph/node.js";
import { RecipeError, type RecipePath } from "../shared/errors.js";
import type { CodeFunction, CodeModel } from "./code-model.js";
import { type Build, type Component, refuseUnknownKeys, type Written } from "./component.js";
import { Configuration } from "./scattering/configuration.js";
import type { ScatteringModel, Term } from "./scattering/definition.js";

/** A vector's items that are not in use have no parameter, and stand at their defaults. */
function callOf({ parameters }: CodeModel, { external, inputs }: CodeFunction, mode = 0): Exclude<Term, string> {
  return (graph, names) => {
    const input = (name: string): Node => {
      const row = parameters.find((one) => one.name === name);
      return name === "mode" && !row
        ? graph.constant(mode)
        : ((names(name) as Node | undefined) ?? graph.constant(row?.default ?? NaN));
    };
    return graph.external(external, inputs.map(input));
  };
}

/** A code model in the sasmodels convention. */
export function codeScatterer(model: CodeModel, path: RecipePath): ScatteringModel {
  const { name, summary, parameters, kind, amplitude, radius, valid } = model;
  if (kind === "curve")
    throw new RecipeError(
      path,
      `${name} is a plain curve, so it cannot be joined by + or @. Make it a component of its own.`,
    );
  const call = (fn?: CodeFunction): Term | undefined => fn && callOf(model, fn);
  return {
    ...{ name, summary, parameters, valid, literature: "", isStructureFactor: kind === "structure_factor" },
    intensity: call(model.intensity),
    // F1 comes with the root of the 1e-4 that ours are given later.
    amplitude: amplitude && ((graph, names) => graph.apply("mul", 100, callOf(model, amplitude)(graph, names))),
    orientedIntensity: call(model.oriented),
    volume: call(model.volume),
    shellVolume: call(model.shellVolume),
    radii:
      radius &&
      Object.fromEntries(model.radiusModes.map((mode, i) => [`${i + 1} ${mode}`, callOf(model, radius, i + 1)])),
  };
}

/** A code model that is used as it is. */
export function curveComponent(name: string, model: CodeModel, written: Written): Component {
  const configuration = new Configuration(name, written);
  const parameters = model.parameters.map((row) => ({ ...row, role: "plain" as const }));
  configuration.configure({ name: model.name, summary: "", literature: "", parameters }, (key) => key);
  refuseUnknownKeys(name, model.name, written, configuration.keys);
  const isParameter = (key: string): boolean => parameters.some((row) => row.name === key);
  const formula: Build = (site) =>
    callOf(model, model.intensity)(site.graph, (key) =>
      isParameter(key) ? site.parameter(key) : site.coordinate(key),
    );
  return { name, formula, lists: {}, parameters: configuration.parameters, derived: [] };
}
