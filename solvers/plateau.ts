import { evaluate } from "../kernels/evaluate.js";
import { type Kernel, triangle } from "../kernels/kernel.js";
import type { PackedSpectra } from "../kernels/packed-spectra.js";
import { type Bounds, type Fit, hasConverged } from "./fit.js";

const PROBE_FACTORS = [0.9, 1.1, 0.5, 2, 0.1, 10, 1e-2, 1e-4, 0];

/**
 * A parameter with no slope passes every test of convergence. That is right when it truly has no effect, as a peak's
 * width has none at zero height, but not when it has merely strayed to where its term underflows. Trying it at other
 * values tells the two apart.
 */
export function rejectPlateaus(kernel: Kernel, spectra: PackedSpectra, fits: readonly Fit[], bounds: Bounds): void {
  const probes: { spectrum: number; parameters: Float64Array; fit: Fit; probed: number }[] = [];
  for (const fit of fits) {
    if (!hasConverged(fit)) continue;
    for (let probed = 0; probed < kernel.model.freeCount; probed++) {
      if (fit.normal[triangle(probed) + probed] > 0) continue;
      for (const factor of PROBE_FACTORS) {
        const parameters = fit.parameters.slice();
        const value = (parameters[probed] || 1) * factor;
        parameters[probed] = Math.min(bounds.upper[probed], Math.max(bounds.lower[probed], value));
        probes.push({ spectrum: fit.spectrum, parameters, fit, probed });
      }
    }
  }
  evaluate(kernel, spectra, "cost", probes, ({ fit, probed }, costs, at) => {
    if (!hasConverged(fit) || !(Math.abs(costs[at] - fit.cost) > 1e-9 * fit.cost)) return;
    fit.termination = "plateau";
    fit.culprit = probed;
  });
}
