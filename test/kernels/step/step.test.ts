import { readFileSync } from "node:fs";
import koffi from "koffi";
import { expect, test } from "vitest";
import { withLibrary } from "../../../kernels/cpu/compile-cache.js";
import { findCompiler } from "../../../kernels/cpu/compiler.js";
import { FitBatch, TERMINATIONS } from "../../../kernels/fit-batch.js";
import { PackedSpectra } from "../../../kernels/packed-spectra.js";
import { stepSource } from "../../../kernels/step/source.js";
import { Covariance } from "../../../solvers/covariance.js";
import { TRACES_FILE } from "../../solvers/traces/trace.js";

const RECORDS = JSON.parse(readFileSync(TRACES_FILE, "utf8"));
const REPLAY = readFileSync(new URL("replay.c", import.meta.url), "utf8");

function replayOf(shape) {
  const compiler = findCompiler();
  const flags = [...compiler.flags, "-O0", "-ffp-contract=off"];
  const source = `#include <math.h>\n${stepSource(shape, "")}\n${REPLAY}`;
  const library = withLibrary({ ...compiler, flags, identity: compiler.identity + flags }, source, koffi.load);
  return library.func("int replay(double *, double *, int, double *, double *, double *)");
}

test.each(RECORDS)("the C step takes the recorded steps, to the bit: $problem.name", ({ problem, trace }) => {
  const parameters = Object.values(problem.parameters);
  const size = parameters.length;
  const shape = { freeCount: size, parameterCount: size, quantityCount: 1 };
  const lower = parameters.map(({ min = -Infinity }) => min);
  const upper = parameters.map(({ max = Infinity }) => max);
  const batch = new FitBatch(shape);
  batch.resize(1);
  batch.problems.set([0, 1, ...parameters.map(({ value }) => value), ...lower, ...upper]);
  const spectra = new PackedSpectra();
  spectra.add([Float64Array.from(problem.x)], problem.y);
  const { tolerance, maxIterations, metric, x } = problem;
  const given = [tolerance, maxIterations, +(metric === "relative"), x.length, spectra.signal(0), trace.closing?.cost];
  const normals = Float64Array.from(trace.steps.flatMap(({ normal }) => normal.map((entry) => entry ?? NaN)));
  const steps = new Float64Array(trace.steps.length * (size + 2));
  const { outcome, outcomes } = batch;

  const taken = replayOf(shape)(batch.problems, Float64Array.from(given), trace.steps.length, normals, steps, outcomes);

  expect(taken).toBe(trace.steps.length);
  expect([...steps]).toEqual(trace.steps.flatMap(({ trial, radius, damping }) => [...trial, radius, damping]));
  expect({
    termination: TERMINATIONS[outcomes[outcome.termination]],
    parameters: [...outcomes.subarray(outcome.parameters, outcome.parameters + size)],
    cost: outcomes[outcome.cost],
    iterations: outcomes[outcome.iterations],
  }).toEqual({ ...trace.end, cost: trace.end.cost ?? NaN });
  if (problem.name.startsWith("plain") && trace.end.termination === "tolerance")
    expect(outcomes[outcome.doubts]).toBe(0);
  if (outcomes[outcome.doubts] !== 0) return;
  const covariance = new Covariance(size);
  const { normal } = trace.steps.findLast(({ verdict }) => verdict === "accepted");
  covariance.prepare({ parameters: trace.end.parameters, lower, upper, normal });
  expect(outcomes[outcome.variances] / covariance.variance(Int32Array.of(0), Float64Array.of(1), 0)).toBeCloseTo(1, 8);
});
