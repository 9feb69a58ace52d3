import { expect, test } from "vitest";
import {
  CERTAIN,
  contrasted,
  discoveryScores,
  Findings,
  outlierThreshold,
  verdictsOf,
} from "../../../analysis/outliers/findings.js";

function decide(scores: number[], rate: number) {
  const findings = new Findings();
  for (const [row, score] of scores.entries()) findings.add(row, "x0", score, "far");
  const threshold = outlierThreshold(discoveryScores(findings.byRow), 1000, rate);
  const verdicts = verdictsOf(findings.byRow, threshold);
  return { threshold, rows: verdicts.map(({ row }) => row) };
}

// With 993 more p-values of 1, scipy.stats.false_discovery_control adjusts these scores' to
// 2.0e-6, 2.9e-4, 0.0466, 0.0466, 0.0466, 0.161 and 0.276. The third and fourth pass 0.05 only by stepping up.
const SCORES = [6, 5, 3.72, 3.7, 3.68, 3.3, 3.1];

test.each([
  { rate: 1e-6, discoveries: 0 },
  { rate: 1e-4, discoveries: 1 },
  { rate: 0.045, discoveries: 2 },
  { rate: 0.05, discoveries: 5 },
  { rate: 0.2, discoveries: 6 },
  { rate: 0.3, discoveries: 7 },
])("a false discovery rate of $rate gives SciPy's $discoveries discoveries", ({ rate, discoveries }) => {
  expect(decide(SCORES, rate).rows).toEqual([...SCORES.keys()].slice(0, discoveries));
});

test("the threshold is the score whose two tails hold rate × discoveries / tests", () => {
  // scipy.stats.norm.isf(0.05 * 5 / 1000 / 2)
  expect(decide(SCORES, 0.05).threshold).toBeCloseTo(3.66226, 2);
});

test("failed fits are always outliers, and do not lower the threshold", () => {
  const failed = new Array(20).fill(CERTAIN);
  expect(decide([...failed, 3.7], 0.05)).toEqual({ threshold: decide([], 0.05).threshold, rows: [...failed.keys()] });
});

test("a row gives the strongest reason of each subject, the three strongest first", () => {
  const findings = new Findings();
  for (const [subject, score] of [
    ["a", 7],
    ["b", 8],
    ["a", 9],
    ["c", 5],
    ["d", 6],
    ["e", NaN],
  ] as const)
    findings.add(4, subject, score, `${subject}${score}`);
  expect(verdictsOf(findings.byRow, 3)).toEqual([{ row: 4, score: 9, reasons: "a9; b8; d6" }]);
});

test("two values are shown with the digits that tell them apart", () => {
  expect(contrasted(520.123456, 520.1)).toEqual(["520.1235", "520.1"]);
});
