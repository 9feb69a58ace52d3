import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { createCpuKernel } from "../../kernels/cpu/cpu-kernel.js";
import { FitBatch, TERMINATIONS } from "../../kernels/fit-batch.js";
import { modelOf, packed, TRACES_FILE } from "../solvers/traces/trace.js";

const RECORDS = JSON.parse(readFileSync(TRACES_FILE, "utf8"));

/** Solves the problem with the native model and step, but stops after so many iterations. */
function nativeSolver(problem) {
  const model = modelOf(problem);
  const kernel = createCpuKernel(model);
  kernel.load(packed(problem));
  const parameters = Object.values(problem.parameters);
  const batch = new FitBatch({ ...model, quantityCount: model.quantities.length });
  batch.resize(1);
  const bounds = [parameters.map(({ min = -Infinity }) => min), parameters.map(({ max = Infinity }) => max)];
  batch.problems.set([0, 1, ...parameters.map(({ value }) => value), ...bounds.flat()]);
  const { outcome, outcomes } = batch;
  return (maxIterations, shortcuts) => {
    kernel.resident.solve(batch, { ...problem, maxIterations, priors: [], shortcuts }, () => {});
    return {
      termination: TERMINATIONS[outcomes[outcome.termination]],
      cost: outcomes[outcome.cost],
      iterations: outcomes[outcome.iterations],
      parameters: [...outcomes.subarray(outcome.parameters, outcome.parameters + parameters.length)],
    };
  };
}

// The native model rounds otherwise than the recorded one, and in three problems rounding chooses between equal ways.
// Of those, the number of steps and the last cost are compared. Along a flat direction only the ridge holds the step,
// and with one parameter Newton's λ falls exactly on the end of its bracket.
const TIED = ["singular: a product", "singular: a sum", "plain: not finite at a trial"];

test.each(RECORDS)("without its shortcuts, the native solver takes the recorded steps: $problem.name", (record) => {
  const { problem, trace } = record;
  const solve = nativeSolver(problem);
  const expectAt = (found, parameters, cost) => {
    if (TIED.includes(problem.name)) expect(found.cost / cost).toBeCloseTo(1, 9);
    else
      for (const [j, value] of parameters.entries())
        expect(Math.abs(found.parameters[j] - value)).toBeLessThan(1e-7 * (Math.abs(value) + 0.1));
  };
  let best = trace.steps[0];
  for (const [iteration, step] of TIED.includes(problem.name) ? [] : trace.steps.slice(0, -1).entries()) {
    if (step.verdict === "accepted") best = step;
    expectAt(solve(iteration, false), best.trial, best.normal.at(-1));
  }
  const end = solve(problem.maxIterations, false);
  expectAt(end, trace.end.parameters, trace.end.cost);
  expect(end.iterations).toBe(trace.end.iterations);
  // Without noise the last cost is all rounding, and may be exactly zero.
  expect(problem.name === "plain: no noise" ? ["tolerance", "rounding"] : [trace.end.termination]).toContain(
    end.termination,
  );
});

test("the shortcuts take another way to the same minimum, and leave an ill-conditioned fit alone", () => {
  const [plain, singular] = ["plain: a peak from near", "singular: a product"].map((name) => {
    const { problem } = RECORDS.find((record) => record.problem.name === name);
    const solve = nativeSolver(problem);
    return [true, false].map((shortcuts) => solve(problem.maxIterations, shortcuts));
  });
  expect(plain[0].parameters).not.toEqual(plain[1].parameters);
  expect(plain[0].cost / plain[1].cost).toBeCloseTo(1, 9);
  expect(singular[0]).toEqual(singular[1]);
});
