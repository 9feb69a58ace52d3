import { expect, test } from "vitest";
import { composeModel } from "../../models/compose.js";
import { recipeSchema } from "../../shared/recipe/recipe.js";

const POSITIVE = { value: 1, min: 0 };

function silencers(model: object): Record<string, string> {
  const { parameters, silencedBy = [] } = composeModel(recipeSchema.parse({ model }).model);
  const nameOf = (j: number): string => `${parameters[j].component}.${parameters[j].name}`;
  return Object.fromEntries(silencedBy.flatMap((by, j) => (by < 0 ? [] : [[nameOf(j), nameOf(by)]])));
}

test.each(["gaussian", "lorentzian", "pseudovoigt", "voigt"])("a height of zero silences the rest of a %s", (type) => {
  const found = silencers({ p: { type, ampli: POSITIVE }, bg: { type: "linear" } });
  const { parameters, freeCount } = composeModel(recipeSchema.parse({ model: { p: { type } } }).model);
  const rest = parameters.slice(0, freeCount).filter(({ name }) => name !== "ampli");
  expect(found).toEqual(Object.fromEntries(rest.map(({ name }) => [`p.${name}`, "p.ampli"])));
});

test("a parameter that a tie takes to another peak is not silenced", () => {
  const q = { type: "gaussian", ampli: 1, fwhm: { expr: "p.fwhm" } };
  expect(silencers({ p: { type: "gaussian", ampli: POSITIVE }, q })).toEqual({ "p.x0": "p.ampli" });
});

test.each([
  ["a * exp(-b * x) + c", { "f.b": "f.a" }],
  ["a * exp(-b * x) + b + c", {}],
  ["exp(a) * b * x + c", {}],
  ["(b * x + c) / a", {}],
])("in %s", (formula, wanted) => {
  expect(silencers({ f: { formula, a: POSITIVE, b: 1, c: 1 } })).toEqual(wanted);
});

test("two factors do not excuse each other", () => {
  expect(silencers({ f: { formula: "a * b * x", a: POSITIVE, b: POSITIVE } })).toEqual({});
});
