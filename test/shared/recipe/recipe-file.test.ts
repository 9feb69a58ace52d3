import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { InputError, RecipeError } from "../../../shared/errors.js";
import { parseRecipeFile } from "../../../shared/recipe/recipe-file.js";
import { recipeJsonSchema } from "../../../shared/recipe/recipe-json-schema.js";

const parse = (text) => parseRecipeFile(Buffer.from(text), "r.yaml");
/** Puts `line` on line 4, at column 5. */
const inPeak = (line) => `model:\n  si:\n    type: gaussian\n    ${line}\n`;
/** Puts `line` on line 2. */
const afterModel = (line) => `model: {si: {type: gaussian}}\n${line}\n`;

describe("a recipe, however it was saved", () => {
  const text = "data: été/*.txt\nmodel:\n  si:\n    type: gaussian\n    fwhm: 1e-3\n";
  const content = { data: "été/*.txt", model: { si: { type: "gaussian", fwhm: 0.001 } } };

  test.each([
    ["UTF-8", Buffer.from(text)],
    ["UTF-8 with a mark", Buffer.from(`\ufeff${text}`)],
    ["UTF-16LE with a mark", Buffer.from(`\ufeff${text}`, "utf16le")],
    ["UTF-16LE without", Buffer.from(text, "utf16le")],
    ["UTF-16BE with a mark", Buffer.from(`\ufeff${text}`, "utf16le").swap16()],
    ["CRLF", Buffer.from(text.replaceAll("\n", "\r\n"))],
    ["CR", Buffer.from(text.replaceAll("\n", "\r"))],
    ["Latin-1 in a comment", Buffer.concat([Buffer.from("# µm\n", "latin1"), Buffer.from(text)])],
    ["YAML 1.1", Buffer.from(`%YAML 1.1\n---\n${text}`)],
    ["JSON with tabs", Buffer.from(JSON.stringify(content, null, "\t"))],
  ])("%s", (_name, bytes) => {
    expect(parseRecipeFile(bytes, "r").recipe).toMatchObject(content);
  });

  test("is refused when a value is in a code page that we would have to guess", () => {
    expect(() => parseRecipeFile(Buffer.from(text, "latin1"), "r")).toThrow("r:1:7: this text is not UTF-8");
  });
});

test("infinite bounds, anchors and empty sections are read", () => {
  const { recipe } = parse(
    "prepare:\nmodel:\n  a: &a {type: gaussian, x0: {min: -.inf, max: null}}\n  b: {<<: *a, fwhm: 2}",
  );
  expect(recipe.prepare).toEqual({});
  expect(recipe.model.b).toEqual({ type: "gaussian", x0: { min: -Infinity, max: null }, fwhm: 2 });
});

test.each([
  [inPeak("fwhm: {vlaue: 3}"), 'r.yaml:4:12: model.si.fwhm.vlaue: unknown key. Did you mean "value"?'],
  [inPeak("heights: [1, {mn: 2}]"), 'r.yaml:4:19: model.si.heights.1.mn: unknown key. Did you mean "min"?'],
  [inPeak('fwhm: "4,5"'), /^r.yaml:4:5: model.si.fwhm: expected a number.*found "4,5".*decimal point/],
  [inPeak("fwhm: {value: 4,5}"), /^r.yaml:4:21: .*decimal point/],
  [inPeak("fwhm: {value:4}"), "r.yaml:4:12: value:4: put a space after the colon."],
  [inPeak("fwhm: {expr: max(a.x0, 2 * b.x0)}"), /^r.yaml:4:28: .*needs quotes/],
  [inPeak("fwhm: 2 * a.fwhm"), /^r.yaml:4:5: model.si.fwhm: .*write \{expr/],
  [inPeak("fwhm: '4'"), /^r.yaml:4:5: .*without quotes/],
  [inPeak("fwhm:"), /^r.yaml:4:5: model.si.fwhm: .*found nothing/],
  [inPeak("fwhm: .nan"), /^r.yaml:4:5: model.si.fwhm: .*found NaN/],
  [inPeak("fwhm: {max: inf}"), /^r.yaml:4:12: model.si.fwhm.max: .*no bound/],
  [inPeak("type: lorentzian"), "r.yaml:4:5: type: this key is given twice."],
  [inPeak("__proto__: 1"), "r.yaml:4:5: __proto__: this name cannot be used."],
  [inPeak("\u00a0x0: 1"), /^r.yaml:4:1: .*non-breaking/],
  [afterModel("prepare: {range: [550, 490]}"), /^r.yaml:2:11: prepare.range: the first number must be below/],
  [afterModel("prepare: {range: 490-550}"), /^r.yaml:2:11: prepare.range: expected two numbers/],
  [afterModel("fit: {tolerance: 0}"), "r.yaml:2:7: fit.tolerance: must be above 0, found 0."],
  [afterModel("fit: {max_iterations: 1.5}"), "r.yaml:2:7: fit.max_iterations: expected a whole number, found 1.5."],
  [afterModel("data: {pth: a}"), 'r.yaml:2:8: data.pth: unknown key. Did you mean "path"?'],
  [afterModel("data: [a, {x: 1}]"), "r.yaml:2:11: data.1.path: this key is required."],
  [afterModel("data: *.wdf"), /^r.yaml:2:7: .*needs quotes/],
  [afterModel("---\nmodel: {}"), /^r.yaml:2:1: a second document/],
  ["modle: {a: {}}", 'r.yaml:1:1: modle: unknown key. Did you mean "model"?'],
  ["model: {}", /^r.yaml:1:1: model: needs at least one component/],
  ["model:\n  type: gaussian", /^r.yaml:2:3: model.type: expected a named component/],
  ["model:\n  a:\n    typ: gaussian", /^r.yaml:3:5: model.a.typ: .*Did you mean "type"/],
  ["model:\n\ta: 1", "r.yaml:2:1: indent with spaces, not tabs."],
  ["model: &a {b: *a}", "r.yaml:1:15: *a is inside its own anchor."],
  ["```yaml\nmodel: {}\n```", "r.yaml:1:1: remove this Markdown fence."],
  ["{\n  // note\n}", /^r.yaml:2:1: a comment starts with "#"/],
  ["", /^r.yaml:1:1: this is not a recipe/],
  ["WDF1\0\0\0", /^r.yaml: this is not a text file/],
])("refuses %j", (text, message) => {
  expect(() => parse(text)).toThrow(InputError);
  expect(() => parse(text)).toThrow(message);
});

test("refuses aliases that multiply without end", () => {
  const levels = Array.from({ length: 9 }, (_, i) => `a${i + 1}: &a${i + 1} [${Array(9).fill(`*a${i}`).join(", ")}]`);
  expect(() => parse(["a0: &a0 [1]", ...levels].join("\n"))).toThrow(
    /^r.yaml:\d+:\d+: the aliases stand for more than 4 MiB/,
  );
});

test("a fault found later is placed at its key, or at the nearest one that is written", () => {
  const { locate } = parse(inPeak("fwhm: 3"));
  expect(locate(new RecipeError(["model", "si", "fwhm"], "bad")).message).toBe("r.yaml:4:5: model.si.fwhm: bad");
  expect(locate(new RecipeError(["model", "si", "x0", "min"], "bad")).message).toBe("r.yaml:2:3: model.si.x0.min: bad");
});

test("recipe.schema.json is current (`npm run schema` rewrites it)", () => {
  const shipped = JSON.parse(readFileSync(new URL("../../../recipe.schema.json", import.meta.url), "utf8"));
  expect(shipped).toEqual(recipeJsonSchema());
});
