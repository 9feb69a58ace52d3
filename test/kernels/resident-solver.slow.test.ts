import { expect, test } from "vitest";
import { evened } from "../../engine/problem.js";
import { createCpuKernel } from "../../kernels/cpu/cpu-kernel.js";
import { curveOf } from "../../kernels/curve.js";
import { FitBatch, TERMINATIONS } from "../../kernels/fit-batch.js";
import { createJsKernel } from "../../kernels/js/js-kernel.js";
import { PackedSpectra } from "../../kernels/packed-spectra.js";
import { composeModel } from "../../models/compose.js";
import { seededRandom } from "../../shared/numerics/random.js";
import { sumResiduals } from "../../shared/numerics/residual-sums.js";
import { recipeSchema } from "../../shared/recipe/recipe.js";
import { assessCurve } from "../../solvers/assessment.js";
import { Covariance } from "../../solvers/covariance.js";
import { Fit } from "../../solvers/fit.js";
import { LevenbergMarquardt } from "../../solvers/levenberg-marquardt.js";
import { withLoss } from "../../solvers/losses.js";
import { withPriors } from "../../solvers/priors.js";

const MODEL = { a: { type: "lorentzian", ampli: 300, x0: 20, fwhm: 6 }, bg: { formula: "level", level: 30 } };
const SETTINGS = { tolerance: 1e-8, maxIterations: 200, metric: "columns", priors: [], measuresResiduals: true };

function problems(loss) {
  const recipe = recipeSchema.parse({ model: MODEL, fit: { loss } });
  const model = withLoss(composeModel(recipe.model), recipe.fit);
  const random = seededRandom(7);
  const spectra = new PackedSpectra();
  const batch = new FitBatch({ ...model, quantityCount: model.quantities.length });
  batch.resize(6);
  const fits = Array.from({ length: batch.count }, (_, i) => {
    const x = Float64Array.from({ length: 41 + 3 * i }, (_, point) => point);
    const y = x
      .map((at) => 40 + 350 / (1 + ((at - 21) / 3.5) ** 2))
      .map((mean) => mean + Math.sqrt(mean) * random.normal());
    const fit = new Fit(model);
    fit.spectrum = spectra.add(
      [x],
      y,
      x.map((at) => 0.2 + at / 100),
    );
    fit.start.set(model.parameters.map(({ value }) => value));
    fit.lower.fill(0);
    fit.upper.fill(Infinity);
    batch.problems.set([fit.spectrum, 1, ...fit.start, ...fit.lower, ...fit.upper], i * batch.problem.size);
    return fit;
  });
  return { recipe, model, spectra, batch, fits };
}

test.each([
  ["chi2", []],
  ["chi2", [{ parameter: 1, mean: 5, sd: 0.05 }]],
  ["poisson", []],
  ["soft_l1", []],
  ["log_error", []],
])("the native solver's outcomes are those of the TypeScript code: %s, priors %j", (loss, priors) => {
  const { recipe, model, spectra, batch, fits } = problems(loss);
  const [native, general] = [createCpuKernel, createJsKernel].map((create) =>
    withPriors(create(model), priors, (i) => 1 + i),
  );
  for (const kernel of [native, general]) kernel.load(spectra);
  native.resident.solve(batch, SETTINGS, () => {});
  new LevenbergMarquardt(general, SETTINGS).minimise(spectra, fits, () => {});

  const { outcome, outcomes } = batch;
  const covariance = new Covariance(model.freeCount);
  const program = model.quantityProgram();
  fits.forEach((fit, i) => {
    const expectAt = (field, expected) => {
      const found = outcomes.subarray(i * outcome.size + outcome[field]);
      for (const [k, value] of expected.entries())
        expect(Math.abs(found[k] - value), `${field} ${k}`).toBeLessThanOrEqual(1e-5 * Math.abs(value));
    };
    expect(["tolerance", "rounding"]).toContain(TERMINATIONS[outcomes[i * outcome.size + outcome.termination]]);
    expectAt("doubts", [0]);
    expectAt("cost", [fit.cost]);
    expectAt("parameters", fit.parameters);
    const results = program.evaluate(fit.parameters);
    covariance.prepare(fit);
    expectAt(
      "values",
      program.entries.map(({ at }) => results[at]),
    );
    expectAt(
      "variances",
      program.entries.map(({ at, parameters }) => covariance.variance(parameters, results, at + 1)),
    );
    const curve = curveOf(createJsKernel(model), [spectra.axis(i, 0)], fit.parameters);
    expectAt("chi2", [assessCurve(curve, spectra, i, { freedom: 30, isAbsolute: true }, model.loss, recipe.fit).chi2]);
    expectAt(
      "residualSums",
      sumResiduals(...evened(loss, curve, spectra.run(i, "measured"), spectra.run(i, "weight"))),
    );
    expect(native.resident.normalsOf([i])[0] / fit.normal[0]).toBeCloseTo(1, 5);
  });
});

test("a batch can be cancelled in the middle of a fit, and pausing changes no bit", () => {
  const { model, spectra, batch } = problems("chi2");
  const kernel = createCpuKernel(model);
  kernel.load(spectra);
  let calls = 0;
  const cancel = () => {
    if (++calls === 2) throw new Error("cancelled");
  };
  expect(() => kernel.resident.solve(batch, SETTINGS, cancel)).toThrow("cancelled");
  expect(batch.outcomes[batch.outcome.cost]).toBe(0);
  const runs = [0, 1, 2].map(() => {
    kernel.resident.solve(batch, SETTINGS, () => {});
    return batch.outcomes.slice();
  });
  expect(runs[2]).toEqual(runs[0]);
});
