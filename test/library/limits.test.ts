import { expect, test } from "vitest";
import { spectraAtOnce } from "../../engine/working-memory.js";
import { withRecipe } from "../../library/load-recipe.js";
import { composeModel } from "../../models/compose.js";
import { type RecipeInput, recipeSchema } from "../../shared/recipe/recipe.js";
import { parseRecipeFile } from "../../shared/recipe/recipe-file.js";
import { planStudy } from "../../shared/recipe/study.js";

const peaks = (count: number) =>
  Object.fromEntries(Array.from({ length: count }, (_, i) => [`p${i}`, { type: "lorentzian", x0: i }]));
const check = (recipe: RecipeInput) => withRecipe(recipe, async () => "accepted");
const parse = (text: string) => parseRecipeFile(Buffer.from(text), "r.yaml").recipe;

test("YAML may use one anchor often, but not without end, and not nest without end", () => {
  const uses = Array.from({ length: 150 }, (_, i) => `  p${i}: {<<: *peak, x0: ${i}}`);
  const { model } = parse(["model:", "  first: &peak {type: gaussian, fwhm: 3}", ...uses].join("\n"));
  expect(model.p149).toMatchObject({ type: "gaussian", fwhm: 3, x0: 149 });
  expect(() => parse(`a: &a 1\nb: [${"*a,".repeat(5001)}]`)).toThrow(/^r.yaml:2:\d+: .* at most 5000 aliases/);
  for (const opening of ["[", "- "])
    expect(() => parse(`a:\n  ${opening.repeat(50_000)}`)).toThrow(/^r.yaml:2:\d+: nested more than 100 deep/);
});

test("sums inside one another are limited by their product", async () => {
  const formula = "sum(sum(sum(sin(x * i + j * k) for i in range(9999)) for j in range(9999)) for k in range(9999))";
  await expect(check({ model: { f: { formula } } })).rejects.toThrow(/at most 10000000000 terms in all/);
});

test.each<[string, RecipeInput["fit"], RecipeInput["fit"]]>([
  ["multistart", { multistart: 100_000 }, { multistart: 2000 }],
  ["cmaes", { method: "cmaes", cmaes: { popsize: 100_000 } }, { method: "cmaes", cmaes: { popsize: 5000 } }],
  ["mcmc", { mcmc: { walkers: 10_000 } }, { mcmc: { walkers: 1000, steps: 1e9, keep: 100_000 } }],
])("%s is refused when one spectrum would need too much memory", async (key, excessive, generous) => {
  const model = peaks(20);
  await expect(check({ model, fit: excessive })).rejects.toThrow(new RegExp(`^fit.${key}: .* the limit is 1 GiB`));
  expect(await check({ model, fit: generous })).toBe("accepted");
});

test("a model of 498 parameters may be fitted, though not profiled whole", async () => {
  expect(await check({ model: peaks(166) })).toBe("accepted");
  expect(await check({ model: peaks(166), fit: { profile: ["p0.x0"] } })).toBe("accepted");
  await expect(check({ model: peaks(166), fit: { profile: true } })).rejects.toThrow(/^fit.profile: /);
});

test("components are counted before they are built", async () => {
  await expect(check({ model: peaks(1501) })).rejects.toThrow("1501 components; the limit is 1500.");
});

test("long chains are sampled one at a time, and plain fits in whole blocks", () => {
  const atOnce = (fit: RecipeInput["fit"]): number => {
    const recipe = recipeSchema.parse({ model: peaks(1), fit });
    return spectraAtOnce(recipe.fit, composeModel(recipe.model));
  };
  expect([{}, { mcmc: true }, { mcmc: { walkers: 10_000, keep: 1000 } }].map(atOnce)).toEqual([Infinity, 16, 1]);
});

test("a simulation is limited by its points times its repeats", () => {
  const plan = (points: number, repeats: number) => () => {
    const simulate = { x: { from: 0, to: 1, points }, noise: 1, repeats };
    return planStudy(recipeSchema.parse({ model: peaks(1), study: { simulate } }), () => {});
  };
  expect(plan(1e6, 1e7)).toThrow(/^study.simulate: this makes 10000000 spectra of 1000000 points/);
  expect(plan(1000, 1e7)().simulation?.repeats).toBe(1e7);
});
