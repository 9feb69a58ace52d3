import { describe, expect, test } from "vitest";
import { createFitter } from "../../../engine/fitter.js";
import { kernelFor, modelFor } from "../../../engine/model-kernel.js";
import { evaluate } from "../../../kernels/evaluate.js";
import { resultStride } from "../../../kernels/kernel.js";
import { PackedSpectra } from "../../../kernels/packed-spectra.js";
import { recipeSchema } from "../../../shared/recipe/recipe.js";
import { withLoss } from "../../../solvers/losses.js";
import { spectrum } from "../../engine/fitting.js";
import { linspace, worstError } from "../harness.js";
import { hasOpenCl } from "./device.js";

const MODEL = { m: { type: "lorentz", cor_length: 15, scale: 2, background: { fixed: 0 } } };

describe.skipIf(!hasOpenCl)("smearing on an OpenCL device", () => {
  test("recovers the truth under a slit", () => {
    // Over a slit of length L, 1/(1 + ξ²(q² + u²)) averages to atan(ξL/s)/(ξLs), with s² = 1 + ξ²q².
    const q = Float64Array.from(linspace(0.05, 0.27, 12));
    const y = q.map((at) => Math.hypot(1, 20 * at)).map((s) => (3 * Math.atan(2 / s)) / (2 * s));
    const axes = { q, slit_length: q.map(() => 0.1), slit_width: q.map(() => 0) };
    const fitter = createFitter(recipeSchema.parse({ model: MODEL }), "opencl");
    const columns = fitter.fit([{ ...spectrum(q, y), axes }], () => {});
    fitter.dispose();
    expect(columns.get("m_cor_length")[0] / 20).toBeCloseTo(1, 4);
    expect(columns.get("m_scale")[0] / 3).toBeCloseTo(1, 4);
  });

  test.each([
    ["chi2", "double", 1e-12],
    ["poisson", "single", 1e-4],
  ])("gives the host's results for %s in %s, and sends down nothing else", (loss, precision, limit) => {
    const recipe = recipeSchema.parse({ model: MODEL, fit: { loss } });
    const model = withLoss(modelFor(recipe, "smeared"), recipe.fit);
    const spectra = new PackedSpectra();
    const pairs = [131, 9, 70].map((points, i) => {
      const q = Float64Array.from(linspace(0.01, 0.3, points));
      // A pinhole, a slit, and a pinhole at every second point only.
      const [dq, length] = [q.map((at, k) => (i === 1 || (i === 2 && k % 2) ? 0 : at / 9)), q.map(() => 0.1 * (i % 2))];
      const y = q.map((at) => 1 + at);
      const parameters = Float64Array.from(model.parameters, ({ value }) => value * (1 + i));
      return { spectrum: spectra.add([q, dq, length, q.map(() => 0)], y, y), parameters };
    });
    const [device, host] = ["opencl", "js"].map((name) => kernelFor(model, "smeared", name, precision).kernel);
    for (const kernel of [device, host]) kernel.load(spectra);
    for (const routine of ["curve", "cost", "normal"]) {
      const stride = resultStride(routine, model, spectra);
      const before = device.inner.traffic.bytesDown;
      const [found, expected] = [device, host].map((kernel) => {
        const all = [];
        evaluate(kernel, spectra, routine, pairs, ({ spectrum }, results, at) => {
          all.push(...results.subarray(at, at + (routine === "curve" ? spectra.points(spectrum) : stride)));
        });
        return all;
      });
      expect(worstError(found, expected), routine).toBeLessThan(limit);
      expect(device.inner.traffic.bytesDown - before).toBeLessThanOrEqual(8 * stride * pairs.length);
    }
    device.dispose();
  });
});
