import fc from "fast-check";
import { expect, test } from "vitest";
import { compiled, linspace, worstError } from "./harness.js";
import { randomFormula, START } from "./random-formula.js";

test("derivatives of random formulas match finite differences", () => {
  const property = fc.property(randomFormula, fc.constantFrom(-0.9, 0.2, 0.4, 1.1), (formula, x) => {
    const { run, gradient } = compiled(formula, START);
    const values = Object.values(START);
    const differences = values.map((_, j) => {
      const at = (step) => run("curve", [x], values.with(j, values[j] + step))[0];
      const h = 1e-4;
      return (8 * (at(h) - at(-h)) - (at(2 * h) - at(-2 * h))) / (12 * h);
    });
    expect(worstError(gradient(x), differences, 1)).toBeLessThan(1e-8);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("C agrees with JavaScript on random formulas", () => {
  const property = fc.property(randomFormula, fc.integer({ min: 2, max: 700 }), (formula, points) => {
    const x = linspace(-1, 1.5, points);
    const y = x.map(Math.cos);
    const weight = x.map((value) => 2 + value);
    const [c, js] = ["cpu", "js"].map((device) => compiled(formula, START, device));
    for (const routine of ["curve", "cost", "normal"]) {
      const expected = js.run(routine, x, undefined, y, weight);
      const size = Math.max(...expected.map(Math.abs));
      expect(worstError(c.run(routine, x, undefined, y, weight), expected, size)).toBeLessThan(1e-12);
    }
  });
  fc.assert(property, { seed: 2, numRuns: 20, endOnFailure: true });
});

test.each([1, 2, 3, 4, 5, 7, 8, 23, 60])(
  "the normal equations of %i linear terms are the sums of products",
  (count) => {
    const terms = Array.from({ length: count }, (_, k) => k + 1);
    const x = linspace(0, 3, 333);
    const { run } = compiled(`sum(a[k] * cos(k * x) for k in range(${count}))`, { a: terms }, "cpu");
    const rows = x.map((at) => {
      const row = terms.map((_, k) => Math.cos(k * at));
      return [...row, row.reduce((sum, value, k) => sum + value * terms[k], 0) - at];
    });
    const expected = rows[0].flatMap((_, i) =>
      rows[0].slice(0, i + 1).map((_, j) => rows.reduce((sum, row) => sum + row[i] * row[j], 0)),
    );
    expect(worstError(run("normal", x, undefined, x), expected, 1e3)).toBeLessThan(1e-12);
  },
);
