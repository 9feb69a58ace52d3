import { expect, test } from "vitest";
import { generatePeaks5, peaks5Recipe } from "../../bench/peaks5.js";
import { createFitter } from "../../engine/fitter.js";
import { composeModel } from "../../models/compose.js";
import { recipeSchema } from "../../shared/recipe/recipe.js";
import { fitRows, spectrum } from "../engine/fitting.js";
import { linspace } from "../kernels/harness.js";

const simulate = (component, x) =>
  createFitter(recipeSchema.parse({ model: { p: component } }), "js").simulate({ x: Float64Array.from(x) });

test.each([
  ["gaussian", {}, 1 / 16],
  ["lorentzian", {}, 1 / 5],
  ["pseudovoigt", { alpha: 0.25 }, 0.25 / 16 + 0.75 / 5],
])("%s has its height, half height and tail, and its area is its integral", (type, more, tail) => {
  const component = { type, ampli: 8, x0: 3, fwhm: 2, ...more };
  [8, 4, 4, 8 * tail].forEach((y, i) => {
    expect(simulate(component, [3, 2, 4, 5])[i]).toBeCloseTo(y, 13);
  });
  // x = 3 + tan θ maps the whole line to a finite interval, on which the midpoint rule converges fast.
  const angles = Array.from({ length: 2000 }, (_, i) => Math.PI * ((i + 0.5) / 2000 - 0.5));
  const heights = simulate(
    component,
    angles.map((angle) => 3 + Math.tan(angle)),
  );
  const integral = angles.reduce((sum, angle, i) => sum + heights[i] / Math.cos(angle) ** 2, 0) * (Math.PI / 2000);
  const x = linspace(-5, 10, 60);
  expect(fitRows({ model: { p: { type } } }, [spectrum(x, simulate(component, x))])[0].p_area).toBeCloseTo(integral, 8);
});

test("an area's error is that of the same peak fitted by its area", () => {
  const x = linspace(-5, 10, 60);
  const data = [
    spectrum(
      x,
      x.map((at) => 8 / (1 + (at - 3) ** 2) + 0.1 * Math.sin(29 * at)),
    ),
  ];
  const [byHeight] = fitRows({ model: { p: { type: "lorentzian" } }, fit: { tolerance: 1e-10 } }, data);
  const formula = "area * 2 / (pi * w) / (1 + 4 * ((x - c) / w)**2)";
  const [byArea] = fitRows({ model: { p: { formula, area: 20, w: 1, c: 3.1 } }, fit: { tolerance: 1e-10 } }, data);
  expect(byHeight.p_area_err / byArea.p_area_err).toBeCloseTo(1, 8);
});

test("five peaks with no starting values are found, and named from left to right", () => {
  const { batch } = generatePeaks5(200, { seed: 5 });
  const bare = Object.fromEntries(Object.entries(peaks5Recipe().model).map(([name, { type }]) => [name, { type }]));
  const guided = fitRows(peaks5Recipe(), [batch], "cpu");
  fitRows({ model: bare }, [batch], "cpu").forEach((row, i) => {
    expect(row.chi2 / guided[i].chi2).toBeCloseTo(1, 7);
    expect(row.p3_x0).toBeCloseTo(guided[i].p3_x0, 2);
  });
});

test("a dip is found, and a cosmic ray is not taken for the peak", () => {
  const x = linspace(0, 100, 201);
  const bump = x.map((at) => 50 * 2 ** (-4 * ((at - 30) / 8) ** 2) + Math.sin(53 * at));
  const model = { p: { type: "gaussian" }, b: { type: "linear" } };
  const [dip, spiked] = fitRows({ model }, [
    spectrum(
      x,
      bump.map((y, i) => 500 + x[i] - y),
    ),
    spectrum(x, bump.with(150, 150)),
  ]);
  expect(Math.round(dip.p_ampli)).toBe(-50);
  expect(Math.round(spiked.p_x0)).toBe(30);
});

test("fixed and tied parameters take no Jacobian column", () => {
  const model = composeModel({
    a: { type: "pseudovoigt", alpha: { fixed: 0.5 } },
    b: { type: "lorentzian", fwhm: { expr: "2 * a.fwhm" }, x0: { min: 3, max: 3 } },
  });
  expect(model.parameters.slice(0, model.freeCount).map(({ component, name }) => `${component}.${name}`)).toEqual([
    "a.ampli",
    "a.x0",
    "a.fwhm",
    "b.ampli",
  ]);
});

test.each([
  [{ p: { type: "gausian" } }, /model\.p\.type: .*Did you mean "gaussian"/],
  [{ p: { type: "gaussian", fwmh: 1 } }, /model\.p\.fwmh: .*Did you mean "fwhm"/],
  [{ p: { type: "gaussian", x0: [1, 2] } }, /one number, not a list/],
  [{ p: { type: "gaussian", x0: { value: 9, max: 5 } } }, /9 is outside its bounds/],
  [{ p: { type: "gaussian", x0: { min: 9, max: 5 } } }, /no value lies between/],
  [{ p: { type: "gaussian", x0: { fixed: true } } }, /say what to hold it at/],
  [{ p: { type: "gaussian", x0: { expr: "fwhm", min: 0 } } }, /from expr alone/],
  [{ p: { type: "gaussian", x0: { expr: "q.x0" } } }, /"q\.x0" is not known\. Did you mean "p\.x0"/],
  [{ p: { type: "gaussian", x0: { expr: "x" } } }, /"x" is not known/],
  [{ p: { type: "gaussian", x0: { expr: "p.fwhm" }, fwhm: { expr: "x0" } } }, /cycle: p\.x0 → p\.fwhm → p\.x0/],
  [{ p: { type: "gaussian", formula: "x" } }, /either a type or a formula/],
  [{ p: { formula: "a * x", a: 1, b: 2 } }, /model\.p\.b: neither the formula nor a tie uses "b"/],
  [{ p: { formula: "a * x", a: { min: 0 } } }, /needs a starting value/],
  [{ p: { formula: "a + a_err", a: 1, a_err: 2 } }, /two columns would be "p_a_err"/],
])("a faulty model is refused (%#)", (model, message) => {
  expect(() => composeModel(model)).toThrow(message);
});
