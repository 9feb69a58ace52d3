// The traces are the solver's own, so they show that its steps have not changed, not that they are right.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import {
  kernelEvaluator,
  recordedEvaluator,
  TRACES_FILE,
  type Trace,
  type TracedProblem,
  traceDescent,
} from "./traces/trace.js";

const RECORDS: { problem: TracedProblem; trace: Trace }[] = JSON.parse(readFileSync(TRACES_FILE, "utf8"));

describe.each(RECORDS)("$problem.name", ({ problem, trace }) => {
  test("the recorded normal equations give the recorded steps, to the bit", () => {
    expect(traceDescent(problem, recordedEvaluator(trace))).toEqual(trace);
  });

  test("the formula and the data give the recorded normal equations", () => {
    expect(traceDescent(problem, kernelEvaluator(problem))).toEqual(trace);
  });
});

test("the traces have damped, full and rejected steps, and each way in which a descent ends", () => {
  const steps = RECORDS.flatMap(({ trace }) => trace.steps);
  const kinds = steps.map(({ verdict, damping }) => `${verdict}, then ${damping > 0 ? "damped" : "full"}`);
  expect(kinds).toEqual(
    expect.arrayContaining(["accepted, then damped", "accepted, then full", "rejected, then damped"]),
  );
  expect(new Set(RECORDS.map(({ trace }) => trace.end.termination))).toEqual(
    new Set(["tolerance", "rounding", "iteration_limit", "stalled", "not_finite"]),
  );
});
