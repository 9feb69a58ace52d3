import { isIdentifier } from "../kernels/formula/tokens.js";
import { RecipeError } from "../shared/errors.js";
import type { ComponentSpec, ParameterSpec, Recipe } from "../shared/recipe/recipe.js";
import { suggestName } from "../shared/recipe/suggestion.js";
import { BUILT_IN_MODELS } from "./catalogue.js";
import { LINE_MODELS, lineComponent } from "./cdsaxs/line-component.js";
import { codeModelNames, findCodeModel } from "./code/model-path.js";
import { codeScatterer, curveComponent } from "./code-component.js";
import type { CodeModel } from "./code-model.js";
import { type Component, refuseUnknownKeys, singleSpec, type Written } from "./component.js";
import type { ModelDefinition } from "./definition.js";
import { type Parameter, resolveParameter } from "./parameter.js";
import { SCATTERING_MODELS } from "./scattering/catalogue.js";
import { scatteringComponent } from "./scattering/component.js";

function builtInComponent(name: string, general: ModelDefinition, written: Written): Component {
  const definition = { ...general, ...general.settings?.apply(Object.fromEntries(written), ["model", name]) };
  const valid = [...definition.parameters.map((parameter) => parameter.name), ...(general.settings?.names ?? [])];
  refuseUnknownKeys(name, general.name, written, valid);
  const parameters = definition.parameters.map((defaults): [string, Parameter] => {
    const spec = singleSpec(name, defaults.name, written);
    const path = ["model", name, defaults.name];
    return [
      defaults.name,
      resolveParameter({ component: name, name: defaults.name, path, unit: defaults.unit }, spec, defaults),
    ];
  });
  const { formula, derived = [], lists = {} } = definition;
  return { name, formula, lists, parameters: new Map(parameters), derived };
}

function formulaComponent(name: string, formula: string, written: Written): Component {
  const parameters = [...written].map(([key, spec]): [string, Parameter | Parameter[]] => {
    const path = ["model", name, key];
    if (typeof spec === "string") throw new RecipeError(path, "expected a number.");
    if (key === "x") throw new RecipeError(path, "x is the coordinate, so no parameter can have that name.");
    if (!isIdentifier(key)) throw new RecipeError(path, "a parameter's name is letters, digits and _, and no keyword.");
    const item = (each: ParameterSpec, i: number): Parameter =>
      resolveParameter({ component: name, name: `${key}_${i + 1}`, path: [...path, i] }, each, {});
    return [
      key,
      Array.isArray(spec) ? spec.map(item) : resolveParameter({ component: name, name: key, path }, spec, {}),
    ];
  });
  return { name, formula, lists: {}, parameters: new Map(parameters), derived: [] };
}

/** A built-in model wins over a code model of the same name. */
function typedComponent(name: string, type: string, written: Written): Component {
  const general = BUILT_IN_MODELS.get(type);
  if (general) return builtInComponent(name, general, written);
  if (LINE_MODELS.has(type)) return lineComponent(name, type, written);
  const path = ["model", name, "type"];
  const codeModel = (wanted: string): CodeModel => {
    const found = findCodeModel(wanted);
    if (found) return found;
    const names = [...BUILT_IN_MODELS.keys(), ...LINE_MODELS.keys(), ...SCATTERING_MODELS.keys(), ...codeModelNames()];
    if (names.includes(wanted))
      throw new RecipeError(path, `only small-angle scattering models can be joined by + or @, and ${wanted} is none.`);
    throw new RecipeError(path, `there is no model "${wanted}".${suggestName(wanted, names)}`);
  };
  if (!/[+@]/.test(type) && !SCATTERING_MODELS.has(type) && codeModel(type).kind === "curve")
    return curveComponent(name, codeModel(type), written);
  return scatteringComponent(
    name,
    type,
    written,
    (part) => SCATTERING_MODELS.get(part) ?? codeScatterer(codeModel(part), path),
  );
}

/** Whether a recipe's data is to be read as small-angle scattering, with q in 1/Å. */
export function namesScattering(model: Recipe["model"]): boolean {
  return Object.entries(model).some(([name, spec]) => resolveComponent(name, spec).isScattering);
}

/** The types in a recipe that are not built in. */
export function codeModelsNamed(model: Recipe["model"]): string[] {
  const names = Object.values(model).flatMap(({ type }) => type?.split(/[+@]/).map((part) => part.trim()) ?? []);
  return names.filter((name) => !BUILT_IN_MODELS.has(name) && !LINE_MODELS.has(name) && !SCATTERING_MODELS.has(name));
}

/** Of the code models that a recipe names, so that a change to their files is a change of recipe. */
export function codeDigests(model: Recipe["model"]): string[] {
  return codeModelsNamed(model).flatMap((name) => findCodeModel(name)?.digest ?? []);
}

export function resolveComponent(name: string, { type, formula, file, ...keys }: ComponentSpec): Component {
  if (file !== undefined && type !== "template")
    throw new RecipeError(["model", name, "file"], "only a template has a file.");
  const written = new Map(Object.entries(keys));
  if (type !== undefined && formula === undefined) return typedComponent(name, type, written);
  if (formula !== undefined && type === undefined) return formulaComponent(name, formula, written);
  throw new RecipeError(["model", name], "a component needs either a type or a formula.");
}
