import { describe, expect, test } from "vitest";
import { FAMILIES, type FamilyName, familyModel, generateFamily, lineValue } from "../../../bench/start-families.js";
import { createFitter } from "../../../engine/fitter.js";
import { seededRandom } from "../../../shared/numerics/random.js";
import { recipeSchema } from "../../../shared/recipe/recipe.js";
import { fitRows } from "../fitting.js";

const NAMES = Object.keys(FAMILIES) as FamilyName[];

/** Where our solver ends from the true lines. `npm run bench -- starts` asks SciPy instead. */
function minimaFromTruth(samples, name, type, fit, device) {
  const fitters = new Map();
  return samples.map(({ batch, lines }) => {
    const peaks = Object.fromEntries(lines.map((_, i) => [`p${i}`, { type }]));
    const recipe = recipeSchema.parse({ model: { ...peaks, bg: familyModel(name, type).bg }, fit });
    if (!fitters.has(lines.length)) fitters.set(lines.length, createFitter(recipe, device));
    const start = lines.flatMap(({ ampli, x0, fwhm }) => [ampli, x0, fwhm]);
    return fitters
      .get(lines.length)
      .fit([batch], () => {}, [[start]])
      .get("cost")[0];
  });
}

function expectReached(samples, name, type, { fit = {}, device = "cpu" } = {}) {
  const rows = fitRows(
    { model: familyModel(name, type), fit },
    samples.map(({ batch }) => batch),
    device,
  );
  const minima = minimaFromTruth(samples, name, type, fit, device);
  const reached = rows.filter((row, i) => row.status === "converged" && row.cost <= minima[i] * (1 + 1e-4));
  expect(reached.length).toBeGreaterThanOrEqual(0.99 * rows.length);
  for (const row of rows) {
    const centres = [row.p1_x0, row.p2_x0, row.p3_x0, row.p4_x0].filter(Number.isFinite);
    expect(centres).toEqual(centres.toSorted((a, b) => a - b));
  }
  return rows;
}

test.each(NAMES)("with no starts, 99 in 100 fits of %s reach the minimum, named from left to right", (name) => {
  const samples = generateFamily(name, "gaussian", 200, 77);
  const rows = expectReached(samples, name, "gaussian");
  const last = `p${FAMILIES[name].peaks}_ampli`;
  const miscounted = samples.filter(({ lines }, i) => lines.length < FAMILIES[name].peaks !== (rows[i][last] === 0));
  expect(miscounted.length).toBeLessThanOrEqual(2);
});

describe.each(["a shoulder", "a peak beside a dip", "a line on a curved background"] as const)("%s", (name) => {
  /** The same lines, with a noise that grows as the root of the signal. */
  const counted = () =>
    generateFamily(name, "lorentzian", 30, 78).map((sample, row) => {
      const random = seededRandom(79, row);
      const { x } = sample.batch.axes;
      const lines = sample.lines.map((line) => ({ ...line, ampli: (300 * line.ampli) / sample.noise }));
      const mean = x.map((at, i) => {
        const level = sample.background.reduce((sum, term, k) => sum + term * ((2 * i) / (x.length - 1) - 1) ** k, 0);
        return lines.reduce((sum, line) => sum + lineValue("lorentzian", line, at), (100 * level) / sample.noise);
      });
      const y = mean.map((value) => Math.round(value + Math.sqrt(value) * random.normal()));
      return { lines, batch: { ...sample.batch, y }, sigma: mean.map(Math.sqrt) };
    });

  test("is found with sigma", () => {
    const samples = counted().map(({ lines, batch, sigma }) => ({ lines, batch: { ...batch, sigma } }));
    expectReached(samples, name, "lorentzian", { device: "js" });
  });

  test("is found under the Poisson loss", () => {
    expectReached(counted(), name, "lorentzian", { fit: { loss: "poisson" }, device: "js" });
  });
});

test.each(["pseudovoigt", "voigt", "pearson7", "fano", "gaussian_asym", "lorentzian_asym"])(
  "%s peaks find a peak and a dip",
  (type) => {
    const truth = type === "gaussian_asym" ? "gaussian" : "lorentzian";
    const samples = generateFamily("a peak beside a dip", truth, 12, 80);
    const rows = fitRows(
      { model: familyModel("a peak beside a dip", type) },
      samples.map(({ batch }) => batch),
    );
    // Each of these shapes can be the true one, so it fits at least as well.
    const minima = minimaFromTruth(samples, "a peak beside a dip", truth, {}, "js");
    rows.forEach((row, i) => {
      expect(row.status).toBe("converged");
      expect(row.cost).toBeLessThan(minima[i] * 1.001);
    });
  },
);

test.each(["a shoulder and two more lines", "a phase that comes and goes"] as const)(
  "a row of %s is the same alone as in a batch",
  (name) => {
    const batches = generateFamily(name, "gaussian", 30, 81).map(({ batch }) => batch);
    const recipe = { model: familyModel(name, "gaussian") };
    const together = fitRows(recipe, batches, "cpu");
    expect(together.some(({ reason }) => /started again|not fitted/.test(reason))).toBe(true);
    expect(batches.flatMap((batch) => fitRows(recipe, [batch], "cpu"))).toEqual(together);
  },
);
