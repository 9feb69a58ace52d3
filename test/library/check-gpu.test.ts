import { expect, test } from "vitest";
import { compareFits } from "../../library/check-gpu.js";
import type { Column, Columns } from "../../shared/protocol/fit-results.js";

function twoFits(value: number, error: number, status = "converged"): Columns {
  return new Map<string, Column>([
    ["a", Float64Array.of(1, value)],
    ["a_err", Float64Array.of(2, error)],
    ["status", ["converged", status]],
  ]);
}

test.each([
  [twoFits(10.0625, 8), { differing: 0, worstValue: 1 / 128, worstError: 0 }],
  [twoFits(11, 8), { differing: 1, worstValue: 1 / 8, worstError: 0 }],
  [twoFits(10, 6), { differing: 1, worstValue: 0, worstError: 1 / 4 }],
  [twoFits(10, NaN), { differing: 1, worstValue: 0, worstError: Infinity }],
  [twoFits(10, 8, "failed"), { differing: 1, worstValue: 0, worstError: 0 }],
])("fits are compared in units of the processor's standard error: case %#", (found, differences) => {
  expect(compareFits(found, twoFits(10, 8), 0.01)).toEqual(differences);
});
