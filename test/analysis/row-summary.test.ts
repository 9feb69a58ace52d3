import { expect, test } from "vitest";
import { summariseRows } from "../../analysis/row-summary.js";
import { spreadRows } from "../../shared/numerics/robust.js";
import type { Quantity } from "../../shared/protocol/fit-results.js";
import { field, noisyField, tableOf } from "./tables.js";

const QUANTITIES: Quantity[] = [
  { column: "p_ampli", component: "p", name: "ampli", role: "free", isHeight: true },
  { column: "p_x0", component: "p", name: "x0", role: "free" },
];
const RULES = { quantities: QUANTITIES, detection: 3, areIndependent: true };

test("statistics leave out failed fits and undetected peaks, and are given again without the outliers", () => {
  const table = tableOf({
    status: ["converged", "converged", "converged", "converged", "failed"],
    p_ampli: Float64Array.of(3, 10, 10, 2.9, 10),
    p_ampli_err: Float64Array.of(1, 1, 1, 1, 1),
    p_x0: Float64Array.of(1, 3, 20, 500, 900),
    outlier: Float64Array.of(0, 0, 1, 0, 1),
    rescued: Float64Array.of(1, 0, 0, 0, 0),
  });
  expect(summariseRows(table, RULES, () => {})).toMatchObject({
    status: { converged: 4, failed: 1 },
    outliers: 2,
    rescued: 1,
    not_detected: { p: 1 },
    parameters: { p_x0: { count: 3, mean: 8 } },
    without_outliers: { parameters: { p_x0: { count: 2, mean: 2 } } },
  });
});

test("correlations from a sample of the rows are those of the whole table", () => {
  // The first lines alone would show almost no correlation.
  const [heights, positions] = [1, 2].map((seed) => noisyField(40, seed, (_, y) => 100 + y / 4));
  const status = new Array(1600).fill("converged");
  const table = tableOf({ status, p_ampli: heights, p_ampli_err: field(40, () => 1), p_x0: positions });
  const shared = (40 ** 2 - 1) / 12 / 4 ** 2;
  const { matrix } = summariseRows(table, RULES, () => {}, spreadRows(1600, 200)).correlations;
  expect(matrix[0][1]).toBeCloseTo(shared / (shared + 1), 1);
});
