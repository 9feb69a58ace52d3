import { expect, test } from "vitest";
import { mergeTallies, rowsAbove, tallyBumps } from "../../../analysis/diagnoses/bump-tally.js";

const bumps = Float64Array.from({ length: 100 }, (_, row) => (row % 5 === 0 ? 20 + (row % 3) : 3));
function tallyOf(first: number, end: number) {
  const own = bumps.slice(first, end);
  const columns = new Map<string, Float64Array | string[]>([
    ["status", Array.from(own, (_, at) => (first + at === 0 ? "failed" : "converged"))],
    ["residual_bump", own],
    ["residual_spike", own.map((_, at) => (first + at === 5 ? 40 : 4))],
  ]);
  return tallyBumps(columns, first);
}

test("bumps are counted without failed rows and cosmic rays, the same wherever the rows are cut", () => {
  const whole = tallyOf(0, 100);
  expect([whole.converged, rowsAbove(whole, 10), rowsAbove(whole, 30)]).toEqual([99, 18, 0]);
  for (const cut of [1, 37, 80]) expect(mergeTallies(tallyOf(0, cut), tallyOf(cut, 100))).toEqual(whole);
});
