import type { z } from "zod";
import { RecipeError, type RecipePath } from "../errors.js";
import { DISTRIBUTION_NAMES, type Recipe, recipeSchema } from "./recipe.js";
import { checkDatasets, gatherComponents } from "./recipe-datasets.js";
import { suggestName } from "./suggestion.js";

type Issue = z.core.$ZodIssue;
type RawIssue = z.core.$ZodRawIssue;

const TYPE_NAMES: Record<string, string> = {
  number: "a number",
  int: "a whole number",
  string: "text",
  boolean: "true/false",
  object: "keys with values",
  array: "a list",
};

/** Checks a recipe's shape and fills in its defaults. Throws `RecipeError` for the fault most likely to be the cause. */
export function checkRecipe(written: unknown): Recipe {
  const content = gatherComponents(written);
  const result = recipeSchema.safeParse(content, { reportInput: true, error: wordIssue });
  if (result.success) {
    refuseStrayWords(result.data);
    checkDatasets(result.data);
    return result.data;
  }
  const issues = result.error.issues.flatMap(throughUnions);
  // A mistyped key also shows as a missing one, so unknown keys go first.
  const issue = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  const path = issue.path as RecipePath;
  if (issue.code === "unrecognized_keys") throw new RecipeError([...path, issue.keys[0]], issue.message);
  if (String(path.at(-1)).endsWith("_pd_type"))
    throw new RecipeError(path, `expected one of ${DISTRIBUTION_NAMES.join(", ")}, found ${show(issue.input)}.`);
  throw new RecipeError(path, componentProblem(content, issue) ?? issue.message + hintAbout(issue));
}

/** The schema lets any key of a component name a distribution, and `gaussian` is also a type. */
function refuseStrayWords(recipe: Recipe): void {
  for (const [name, { type, formula, file, ...keys }] of Object.entries(recipe.model)) {
    for (const [key, input] of Object.entries(keys)) {
      if (typeof input !== "string" || key.includes("_pd")) continue;
      const path = ["model", name, key];
      throw new RecipeError(
        path,
        componentProblem(recipe, { path, input }) ?? `expected a number, found ${show(input)}.`,
      );
    }
  }
}

/** Replaces "matches none of these forms" by the faults within the form that was evidently meant. */
function throughUnions(issue: Issue): Issue[] {
  if (issue.code !== "invalid_union") return [issue];
  const forms = issue.errors.map((faults) => faults.flatMap(throughUnions));
  const meant = forms.find((faults) => !faults.every(isOtherForm));
  return meant ? meant.map((fault) => ({ ...fault, path: [...issue.path, ...fault.path] })) : [issue];
}

function isOtherForm({ code, path }: Issue): boolean {
  return path.length === 0 && (code === "invalid_type" || code === "invalid_value" || code === "invalid_union");
}

function wordIssue(issue: RawIssue): string | undefined {
  switch (issue.code) {
    case "unrecognized_keys":
      return `unknown key.${suggestName(issue.keys[0], Object.keys((issue.inst as z.ZodObject).shape))}`;
    case "invalid_type":
    case "invalid_union": {
      if (issue.input === undefined) return "this key is required.";
      const forms = [...new Set(expectedForms(issue))];
      return `expected ${new Intl.ListFormat("en-GB", { type: "disjunction" }).format(forms)}, found ${show(issue.input)}.`;
    }
    case "invalid_value":
      return `expected ${issue.values.map(show).join(" or ")}, found ${show(issue.input)}.`;
    case "too_small":
      if (issue.origin === "string" || issue.origin === "array") return "must not be empty.";
      return `must be ${issue.inclusive ? "at least" : "above"} ${issue.minimum}, found ${show(issue.input)}.`;
    case "too_big":
      return `must be ${issue.inclusive ? "at most" : "below"} ${issue.maximum}, found ${show(issue.input)}.`;
    default:
      return undefined;
  }
}

function expectedForms(issue: Issue | RawIssue): string[] {
  if (issue.code === "invalid_value" && issue.values.includes("schulz")) return [];
  if (issue.code === "invalid_union") return issue.errors.flat().flatMap(expectedForms);
  if (issue.code === "invalid_type") return [TYPE_NAMES[issue.expected] ?? issue.expected];
  // An infinite bound is a number too, as far as a reader is concerned.
  if (issue.code === "invalid_value") return issue.values.filter((value) => typeof value !== "number").map(String);
  return [];
}

/** Any key of a component may be a parameter, so the schema alone would explain these slips badly. */
function componentProblem(content: unknown, { path, input }: Pick<Issue, "path" | "input">): string | undefined {
  if (path[0] !== "model" || typeof input !== "string") return undefined;
  if (path.length === 2) {
    const example = path[1] === "type" || path[1] === "formula" ? `peak: {${path[1]}:` : `${String(path[1])}: {type:`;
    return `expected a named component, as in "${example} ${input}}".`;
  }
  if (path.length !== 3) return undefined;
  const { type, formula } = (content as Recipe).model[String(path[1])];
  if (type !== undefined || formula !== undefined) return undefined;
  return `unknown key, and the component has no type or formula.${suggestName(String(path[2]), ["type", "formula"])}`;
}

function hintAbout({ path, input }: Issue): string {
  if (typeof input !== "string") return "";
  const text = input.trim();
  if (/^[-+]?\d*,\d+(e[-+]?\d+)?$/i.test(text)) return " Write numbers with a decimal point and no commas.";
  const isBound = path.at(-1) === "min" || path.at(-1) === "max";
  if (isBound && /^([-+]?inf(inity)?|none)$/i.test(text)) return " For no bound, leave the key out or write null.";
  if (text !== "" && Number.isFinite(Number(text))) return " Write the number without quotes.";
  const namesParameter = path[0] === "model" && /[a-z_]\w*\.[a-z_]/i.test(text);
  if (namesParameter) return " To tie a parameter to others, write {expr: ...}.";
  return "";
}

function show(value: unknown): string {
  if (value === null) return "nothing";
  if (Array.isArray(value)) return "a list";
  if (typeof value === "object") return "keys with values";
  if (typeof value !== "string") return String(value);
  return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
}
