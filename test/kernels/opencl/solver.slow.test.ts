import { readFileSync } from "node:fs";
import { afterEach, describe, expect, test, vi } from "vitest";
import { evened } from "../../../engine/problem.js";
import { curveOf } from "../../../kernels/curve.js";
import { DOUBT, FitBatch, TERMINATIONS } from "../../../kernels/fit-batch.js";
import { createJsKernel } from "../../../kernels/js/js-kernel.js";
import { DevicePairs } from "../../../kernels/opencl/device-pairs.js";
import { PackedSpectra } from "../../../kernels/packed-spectra.js";
import { selectKernel } from "../../../kernels/select.js";
import { composeModel } from "../../../models/compose.js";
import { seededRandom } from "../../../shared/numerics/random.js";
import { sumResiduals } from "../../../shared/numerics/residual-sums.js";
import { recipeSchema } from "../../../shared/recipe/recipe.js";
import { assessCurve } from "../../../solvers/assessment.js";
import { Covariance } from "../../../solvers/covariance.js";
import { Fit } from "../../../solvers/fit.js";
import { LevenbergMarquardt } from "../../../solvers/levenberg-marquardt.js";
import { withLoss } from "../../../solvers/losses.js";
import { withPriors } from "../../../solvers/priors.js";
import { TRACES_FILE } from "../../solvers/traces/trace.js";
import { hasOpenCl } from "./device.js";

const RECORDS = JSON.parse(readFileSync(TRACES_FILE, "utf8"));
const MODEL = { a: { type: "lorentzian", ampli: 300, x0: 20, fwhm: 6 }, bg: { formula: "level", level: 30 } };
const SETTINGS = { tolerance: 1e-8, maxIterations: 200, metric: "columns", priors: [], measuresResiduals: true };
/** From fewer points than a team has work-items, to more parts than a group has teams. */
const LENGTHS = [7, 40, 41, 256, 257, 3001];

afterEach(() => vi.restoreAllMocks());

function onDevice(model, spectra) {
  const { kernel } = selectKernel(model, "opencl");
  kernel.load(spectra);
  return kernel;
}

function batchOf(model, fits, strengthOf = (_) => 1) {
  const batch = new FitBatch({ ...model, quantityCount: model.quantities.length });
  batch.resize(fits.length);
  batch.problems.set(
    fits.flatMap(({ spectrum, start, lower, upper }) => [spectrum, strengthOf(spectrum), ...start, ...lower, ...upper]),
  );
  const found = (fit, field, length = 1) => {
    const at = fit * batch.outcome.size + batch.outcome[field];
    return [...batch.outcomes.subarray(at, at + length)];
  };
  return { batch, found };
}

function noisyLines(loss, lengths = LENGTHS) {
  const recipe = recipeSchema.parse({ model: MODEL, fit: { loss } });
  const model = withLoss(composeModel(recipe.model), recipe.fit);
  const spectra = new PackedSpectra();
  const fits = lengths.map((length) => {
    const random = seededRandom(length);
    const x = Float64Array.from({ length }, (_, point) => 10 + (22 * point) / length);
    const means = x.map((at) => 40 + 350 / (1 + ((at - 21) / 3.5) ** 2));
    const y = means.map((mean) => mean + Math.sqrt(mean) * random.normal());
    const weight = x.map((at) => 0.2 + at / 100);
    const fit = new Fit(model);
    fit.spectrum = spectra.add([x], y, weight);
    fit.start.set(model.parameters.map(({ value }) => value));
    fit.lower.fill(0);
    fit.upper.fill(Infinity);
    return fit;
  });
  return { recipe, model, spectra, fits };
}

describe.skipIf(!hasOpenCl)("the solver on an OpenCL device", () => {
  test.each(RECORDS)("takes the recorded steps, to the bit: $problem.name", ({ problem, trace }) => {
    const parameters = Object.values(problem.parameters);
    const size = parameters.length;
    // The recorded numbers take the place of the model's, so one model of each size serves.
    const model = composeModel({ f: { formula: `sum(a[k] * x for k in range(${size}))`, a: Array(size).fill(1) } });
    const spectra = new PackedSpectra();
    const spectrum = spectra.add([Float64Array.from(problem.x)], problem.y);
    const start = parameters.map(({ value }) => value);
    const lower = parameters.map(({ min = -Infinity }) => min);
    const upper = parameters.map(({ max = Infinity }) => max);
    const { batch, found } = batchOf(model, [{ spectrum, start, lower, upper }]);
    const trials = [];
    vi.spyOn(DevicePairs.prototype, "run").mockImplementation(function (routine, _count, turn) {
      const { queue, buffers } = this;
      const [counts, trial] = [new Int32Array(3), new Float64Array(size)];
      buffers.jobs.read(queue, counts);
      buffers.parameters.read(queue, trial);
      if (counts[turn] === 0) return 0;
      const answer = routine === "cost" ? [trace.closing.cost] : trace.steps[trials.length].normal;
      buffers.results.write(
        queue,
        Float64Array.from(answer, (entry) => entry ?? NaN),
      );
      trials.push([...trial]);
      return answer.length;
    });

    const kernel = onDevice(model, spectra);
    kernel.resident.solve(batch, { ...problem, priors: [], measuresResiduals: false }, () => {});
    kernel.dispose();

    expect(trials).toEqual([...trace.steps, ...(trace.closing ? [trace.closing] : [])].map(({ trial }) => trial));
    expect({
      termination: TERMINATIONS[found(0, "termination")[0]],
      parameters: found(0, "parameters", size),
      cost: found(0, "cost")[0],
      iterations: found(0, "iterations")[0],
    }).toEqual({ ...trace.end, cost: trace.end.cost ?? NaN });
  });

  test.each([
    ["chi2", []],
    ["chi2", [{ parameter: 1, mean: 5, sd: 0.05 }]],
    ["poisson", []],
  ])("has the outcomes of the TypeScript code: %s, priors %j", (loss, priors) => {
    const { recipe, model, spectra, fits } = noisyLines(loss);
    const strengthOf = (spectrum) => 1 + spectrum;
    const { batch, found } = batchOf(model, fits, strengthOf);
    const kernel = onDevice(model, spectra);
    kernel.resident.solve(batch, { ...SETTINGS, priors }, () => {});
    const general = withPriors(createJsKernel(model), priors, strengthOf);
    general.load(spectra);
    new LevenbergMarquardt(general, SETTINGS).minimise(spectra, fits, () => {});

    const covariance = new Covariance(model.freeCount);
    const program = model.quantityProgram();
    const normals = kernel.resident.normalsOf(fits.map((_, i) => fits.length - 1 - i));
    fits.forEach((fit, i) => {
      const expectAt = (field, expected) => {
        for (const [k, value] of found(i, field, expected.length).entries())
          expect(Math.abs(value - expected[k]), `${field} ${k}`).toBeLessThanOrEqual(1e-7 * Math.abs(expected[k]));
      };
      expectAt("doubts", [0]);
      expectAt("cost", [fit.cost]);
      expectAt("parameters", fit.parameters);
      const results = program.evaluate(fit.parameters);
      covariance.prepare(fit);
      const values = program.entries.map(({ at }) => results[at]);
      const variances = program.entries.map(({ at, parameters }) => covariance.variance(parameters, results, at + 1));
      expectAt("values", values);
      expectAt("variances", variances);
      const curve = curveOf(createJsKernel(model), [spectra.axis(i, 0)], fit.parameters);
      const { chi2 } = assessCurve(curve, spectra, i, { freedom: 30, isAbsolute: true }, model.loss, recipe.fit);
      expectAt("chi2", [chi2]);
      const sums = sumResiduals(...evened(loss, curve, spectra.run(i, "measured"), spectra.run(i, "weight")));
      expectAt("residualSums", sums);
      expect(normals[(fits.length - 1 - i) * fit.normal.length] / fit.normal[0]).toBeCloseTo(1, 7);
    });
    kernel.dispose();
  });

  test("gives a fit the same bits alone, among longer spectra, beside one that is not finite, and after a cancel", () => {
    const outcomeAmong = (lengths, spoil = (_) => {}) => {
      const { model, spectra, fits } = noisyLines("chi2", lengths);
      spoil(spectra);
      const { batch, found } = batchOf(model, fits);
      const kernel = onDevice(model, spectra);
      let calls = 0;
      const cancel = () => {
        if (++calls === 2) throw new Error("cancelled");
      };
      expect(() => kernel.resident.solve(batch, SETTINGS, cancel)).toThrow("cancelled");
      kernel.resident.solve(batch, SETTINGS, () => {});
      kernel.dispose();
      return { own: found(lengths.indexOf(41), "termination", batch.outcome.size), first: found(0, "termination", 2) };
    };
    const among = outcomeAmong(LENGTHS, (spectra) => spectra.run(0, "measured").fill(NaN));
    expect(among.own).toEqual(outcomeAmong([41]).own);
    expect(among.first).toEqual([TERMINATIONS.indexOf("not_finite"), DOUBT.unconverged]);
  });
});
