import { expect, test } from "vitest";
import { checkRecipe } from "../../../shared/recipe/recipe-check.js";
import { editRecipe } from "../../../shared/recipe/recipe-editor.js";
import { parseRecipeFile } from "../../../shared/recipe/recipe-file.js";
import { planStudy } from "../../../shared/recipe/study.js";

const RECIPE = `# Silicon.
prepare:
    range: [ 490,550 ]    # the first order
    baseline: arpls       # removes the glow

model:
    si:  {type: gaussian, x0: 520}   # strained
    bg:
        type: linear
        slope: 0   # nearly flat
# The end.
`;
const parsed = (text: string) => parseRecipeFile(Buffer.from(text), "r.yaml").recipe;

test.each<[string, Record<string, unknown>, string, string]>([
  ["a value in braces", { "model.si.type": "lorentzian" }, "gaussian", "lorentzian"],
  ["a new key in braces", { "model.si.fwhm": 4 }, "520}", "520, fwhm: 4}"],
  ["a bare number", { "model.si.x0.min": 515 }, "520}", "{value: 520, min: 515}}"],
  ["a bound of null", { "model.si.fwhm.min": null }, "520}", "520, fwhm: {min: null}}"],
  [
    "a bare word",
    { "prepare.normalize": "max", "prepare.normalize.to": 2 },
    "glow\n",
    "glow\n    normalize: {by: max, to: 2}\n",
  ],
  ["an item of a list", { "prepare.range.1": 560 }, "550", "560"],
  ["a new section", { "fit.loss": "poisson" }, "flat\n", "flat\nfit:\n    loss: poisson\n"],
  ["a new component", { "model.d": { formula: "a * x", a: 1 } }, "flat\n", 'flat\n    d: {formula: "a * x", a: 1}\n'],
  ["a removed line", { "prepare.baseline": null }, "    baseline: arpls       # removes the glow\n", ""],
  ["a removed block", { "model.bg": null }, "    bg:\n        type: linear\n        slope: 0   # nearly flat\n", ""],
  ["a removed key in braces", { "model.si.x0": null }, ", x0: 520", ""],
  ["removing what is not there", { "fit.cmaes.sigma": null, "model.si.x0.expr": null, "model.q.x0": null }, "", ""],
  ["no change", {}, "", ""],
])("%s leaves the rest of the text alone, and does what it does in a study", (_, change, before, after) => {
  const text = editRecipe(RECIPE, change, "r.yaml");
  expect(text).toBe(RECIPE.replace(before, after));
  const [variant] = planStudy({ ...parsed(RECIPE), study: { variants: { mended: change } } }, () => {}).variants;
  expect(variant.recipe).toEqual(checkRecipe(parsed(text)));
  expect(editRecipe(text, change, "r.yaml")).toBe(text);
});

test.each<[string, Record<string, unknown>, string]>([
  ["fit:  # none yet\nmodel: {}", { "fit.seed": 1 }, "fit: {seed: 1}  # none yet\nmodel: {}"],
  ["prepare:\n  baseline: arpls\nfit: {}\n", { "prepare.baseline": null }, "prepare:\n  {}\nfit: {}\n"],
  ["prepare: {baseline: arpls}", { "prepare.baseline.lam": 9 }, "prepare: {baseline: {method: arpls, lam: 9}}"],
  ["prepare:\n  range:\n  - 1\n  - 2\n", { "prepare.range": [[1, 2]] }, "prepare:\n  range:\n    [[1, 2]]\n"],
  ["fit: {seed: 1}", { "model.true.type": "null" }, 'fit: {seed: 1}\nmodel:\n  "true": {type: "null"}'],
  [
    '{\n  "model": {"p": {"x0": 1}}\n}\n',
    { "fit.loss": "poisson", "model.p.type": "voigt" },
    '{\n  "model": {"p": {"x0": 1, "type": "voigt"}},\n  "fit": {"loss": "poisson"}\n}\n',
  ],
  ["model:\n  a: &p {x0: 1}\n  b: *p\n", { "model.a.x0": 2 }, "model:\n  a: &p {x0: 2}\n  b: {x0: 1}\n"],
  ["model:\n  a: &p {x0: 1}\n  b: {<<: *p}\n", { "model.b.x0": 2 }, "model:\n  a: &p {x0: 1}\n  b: {<<: *p, x0: 2}\n"],
  [
    "datasets:\n  a: {model: {type: gaussian}}\n",
    { "model.a.type": "voigt" },
    "datasets:\n  a: {model: {type: voigt}}\n",
  ],
])("%j takes %j", (before, change, after) => {
  expect(editRecipe(before, change, "r.yaml")).toBe(after);
});

test("an anchor that others use is not removed", () => {
  expect(() => editRecipe("model:\n  a: &p {x0: 1}\n  b: *p\n", { "model.a": null }, "r.yaml")).toThrow(
    /r\.yaml: .* by hand/,
  );
});
