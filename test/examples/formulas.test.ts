import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { createFitter } from "../../engine/fitter.js";
import { recipeSchema } from "../../shared/recipe/recipe.js";
import { fitRows, readBatches } from "../engine/fitting.js";
import { hasReferenceData, referenceData } from "../reference-data.js";

const example = (name: string): string => fileURLToPath(new URL(`../../examples/${name}`, import.meta.url));
const recipeOf = (name: string) => parse(readFileSync(example(name), "utf8"));

function simulate(component: object, x: number[], device: "js" | "cpu"): Float64Array {
  return createFitter(recipeSchema.parse({ model: { component } }), device).simulate({ x: Float64Array.from(x) });
}

describe("a·cos(bx) + b·sin(ax)", () => {
  const recipe = recipeOf("oscillation.yaml");

  test("has its value", () => {
    const [y] = simulate({ ...recipe.model.wave, a: 12, b: 2 }, [2], "js");
    expect(y).toBeCloseTo(12 * Math.cos(4) + 2 * Math.sin(24), 12);
  });

  test("sticks from a bad start, unless there are many", async () => {
    const batches = await readBatches(example(recipe.data));
    const [local] = fitRows({ model: recipe.model }, batches);
    expect(local.status).toBe("converged");
    expect(local.chi2_reduced).toBeGreaterThan(50);
    for (let seed = 0; seed < 4; seed++) {
      const [row] = fitRows({ ...recipe, fit: { ...recipe.fit, seed } }, batches);
      expect(Math.abs(row.wave_a - 1.9)).toBeLessThan(3 * row.wave_a_err);
      expect(Math.abs(row.wave_b - 0.7)).toBeLessThan(3 * row.wave_b_err);
      expect(row.chi2_reduced).toBeLessThan(2);
    }
  });
});

describe.each(["js", "cpu"] as const)("the transit, on %s", (device) => {
  const recipe = recipeOf("transit.yaml");
  const flux = (values: object, x: number[]) => simulate({ ...recipe.model.transit, ...values }, x, device);

  test.skipIf(!hasReferenceData)("matches the reference table to 1e-9", () => {
    const text = readFileSync(referenceData("classic/README.md"), "utf8");
    const table = [...text.matchAll(/^\| (-?[\d.]+) \| [\d.]+ \| ([01]\.\d{12}) \|/gm)];
    expect(table).toHaveLength(20);
    const found = flux(
      { r_star: 0.1728, r_planet: 0.02702, inclination: 88.8 },
      table.map((row) => +row[1]),
    );
    expect(Math.max(...table.map((row, i) => Math.abs(found[i] - +row[2])))).toBeLessThan(1e-9);
    const [eclipsed] = flux({ r_star: 0.01827, r_planet: 0.02883, inclination: 88.8 }, [0]);
    expect(Math.abs(eclipsed - Number(/\*\*(0\.\d{15})\*\*/.exec(text)[1]))).toBeLessThan(1e-9);
  });

  test("dims an even star by the ratio of the areas", () => {
    const found = flux({ r_star: 0.2, r_planet: 0.05, inclination: 90, mu: 0 }, [0, 0.005, 0.02]);
    for (const value of found) expect(value).toBeCloseTo(1 - 1 / 16, 9);
  });

  test("recovers the planet", async () => {
    const [row] = fitRows(recipe, await readBatches(example(recipe.data)), device);
    for (const [name, truth] of Object.entries({ r_star: 0.1728, r_planet: 0.02702, t0: 0 }))
      expect(Math.abs(row[`transit_${name}`] - truth)).toBeLessThan(3 * row[`transit_${name}_err`]);
    expect(row.transit_inclination_profile_low95).toBeLessThan(85);
    expect(row.transit_inclination_profile_high95).toBeGreaterThan(85);
  });
});
