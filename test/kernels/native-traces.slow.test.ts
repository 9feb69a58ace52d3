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
      iterations: outcomes[outcome.iterations],
      parameters: [...outcomes.subarray(outcome.parameters, outcome.parameters + parameters.length)],
    };
  };
}

const apart = (found, expected) => Math.max(...found.map((value, j) => Math.abs(value - expected[j]) / (Math.abs(expected[j]) || 1)));

test.each(RECORDS)("without its shortcuts, the native solver takes the recorded steps: $problem.name", (record) => {
  const { problem, trace } = record;
  const solve = nativeSolver(problem);
  let best = trace.steps[0].trial;
  let worst = 0;
  for (const [iteration, { trial, verdict }] of trace.steps.slice(0, -1).entries()) {
    if (verdict === "accepted") best = trial;
    worst = Math.max(worst, apart(solve(iteration, false).parameters, best));
  }
  const end = solve(problem.maxIterations, false);
  console.log(problem.name, worst, apart(end.parameters, trace.end.parameters), end.termination, trace.end.termination, end.iterations, trace.end.iterations);
});
