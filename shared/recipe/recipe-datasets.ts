// A recipe with `datasets` may write each component inside its data set. Once checked, it has them all under `model`,
// and each data set lists the names of its own.
import { RecipeError, type RecipePath } from "../errors.js";
import type { FitRecipe, Recipe } from "./recipe.js";
import { suggestName } from "./suggestion.js";

type Fields = Record<string, unknown>;

function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** A model that is one component, with no name but its data set's. */
function isLoneComponent(model: Fields): boolean {
  return typeof model.type === "string" || typeof model.formula === "string";
}

/** The components that are written inside data sets, each with its place. */
function nestedComponents(content: unknown): { dataset: string; name: string; spec: unknown; path: RecipePath }[] {
  if (!isFields(content) || !isFields(content.datasets)) return [];
  return Object.entries(content.datasets).flatMap(([dataset, fields]) => {
    if (!isFields(fields) || !isFields(fields.model)) return [];
    const path = ["datasets", dataset, "model"];
    if (isLoneComponent(fields.model)) return [{ dataset, name: dataset, spec: fields.model as unknown, path }];
    return Object.entries(fields.model).map(([name, spec]) => ({ dataset, name, spec, path: [...path, name] }));
  });
}

/** Moves the components under `model`. Whatever has the wrong shape is left for the schema to explain. */
export function gatherComponents(content: unknown): unknown {
  if (!isFields(content) || !isFields(content.datasets)) return content;
  const common = content.model ?? {};
  if (!isFields(common)) return content;
  const nested = nestedComponents(content);
  const model = { ...common };
  for (const { name, spec, path } of nested) {
    if (Object.hasOwn(model, name)) {
      throw new RecipeError(path, `two components are named "${name}". Ties and columns go by name, so rename one.`);
    }
    model[name] = spec;
  }
  const datasets = Object.entries(content.datasets).map(([dataset, fields]) => {
    if (!isFields(fields)) return [dataset, fields];
    const own = nested.filter((each) => each.dataset === dataset).map(({ name }) => name);
    const names = isFields(fields.model) ? own : (fields.model ?? Object.keys(common));
    if (Array.isArray(names) && names.length === 0)
      throw new RecipeError(["datasets", dataset, "model"], 'give it a model, as in "model: {type: gaussian}".');
    return [dataset, { ...fields, model: names }];
  });
  return { ...content, model, datasets: Object.fromEntries(datasets) };
}

/** The same fault, at the place where its component is written. */
export function whereWritten(content: unknown, error: RecipeError): RecipeError {
  const [section, component, ...rest] = error.path;
  const nested = section === "model" && nestedComponents(content).find(({ name }) => name === component);
  return nested ? new RecipeError([...nested.path, ...rest], error.problem) : error;
}

export function checkDatasets({ datasets, data, model, study }: Recipe): void {
  if (!datasets) return;
  if (data !== undefined) throw new RecipeError(["data"], "with datasets, each data set names its own data.");
  if (study?.simulate) throw new RecipeError(["study", "simulate"], "several data sets cannot be simulated.");
  for (const [name, dataset] of Object.entries(datasets)) {
    if (!/^[A-Za-z_]\w*$/.test(name) || name === "reduced") {
      const problem = `its name goes into columns, as in chi2_${name}: use letters, digits and _, and not "reduced".`;
      throw new RecipeError(["datasets", name], problem);
    }
    dataset.model.forEach((component, at) => {
      const path = ["datasets", name, "model", at];
      if (dataset.model.indexOf(component) < at) throw new RecipeError(path, `"${component}" is listed twice.`);
      if (Object.hasOwn(model, component)) return;
      throw new RecipeError(path, `there is no component "${component}".${suggestName(component, Object.keys(model))}`);
    });
  }
  const used = Object.values(datasets).flatMap((dataset) => dataset.model);
  const unused = Object.keys(model).find((component) => !used.includes(component));
  if (unused !== undefined)
    throw new RecipeError(["model", unused], `no data set has this component; list it, as in "model: [${unused}]".`);
  if (Object.values(datasets).every(({ weight }) => weight === 0))
    throw new RecipeError(["datasets"], "every weight is 0, so nothing is left to fit.");
}

/** What decides the part that one data set has in a fit. */
export interface DatasetPlan {
  name: string;
  components: string[];
  prepare: Recipe["prepare"];
  weight: number;
}

export function datasetsOf({ datasets = {}, prepare }: FitRecipe): DatasetPlan[] {
  return Object.entries(datasets).map(([name, dataset]) => ({
    name,
    components: dataset.model,
    prepare: { ...prepare, ...dataset.prepare },
    weight: dataset.weight ?? 1,
  }));
}
