// Places that pass every test of convergence, because the slope vanishes there, and yet are no minimum.
import { evaluate } from "../kernels/evaluate.js";
import { type Kernel, triangle } from "../kernels/kernel.js";
import type { PackedSpectra } from "../kernels/packed-spectra.js";
import { Covariance, NOT_DETERMINED } from "./covariance.js";
import { type Fit, hasConverged, type Termination } from "./fit.js";

const PROBE_FACTORS = [0.9, 1.1, 0.5, 2, 0.1, 10, 1e-2, 1e2, 1e-4, 1e4, 0, -1];
export const VISIBLE_CHANGE = { double: 1e-9, single: 1e-4 };
const RUNAWAY_GROWTH = 10;

function reject(fit: Fit, termination: Termination, culprit: number): void {
  if (!hasConverged(fit)) return;
  fit.termination = termination;
  fit.culprit = culprit;
}

/**
 * A parameter may truly have no effect, as a peak's width has none at zero height, or may merely have strayed to where
 * its term underflows. Trying it at other values tells the two apart. A method that needs no slopes can rightly end where
 * there is none, as on a step, so for it only a `reduction` in cost counts.
 */
export function rejectPlateaus(
  kernel: Kernel,
  spectra: PackedSpectra,
  fits: readonly Fit[],
  sign: "change" | "reduction" = "change",
): void {
  const size = kernel.model.freeCount;
  const probes: { spectrum: number; parameters: Float64Array; fit: Fit; probed: number }[] = [];
  for (const fit of fits) {
    let idle = 0;
    for (let probed = 0; probed < size && hasConverged(fit); probed++) {
      if (fit.normal[triangle(probed) + probed] > 0) continue;
      if (++idle === size && sign === "change") reject(fit, "plateau", 0);
      for (const factor of PROBE_FACTORS) {
        const parameters = fit.parameters.slice();
        const value = (parameters[probed] || 1) * factor;
        parameters[probed] = Math.min(fit.upper[probed], Math.max(fit.lower[probed], value));
        probes.push({ spectrum: fit.spectrum, parameters, fit, probed });
      }
    }
  }
  evaluate(kernel, spectra, "cost", probes, ({ fit, probed }, costs, at) => {
    const reduction = fit.cost - costs[at];
    if ((sign === "reduction" ? reduction : Math.abs(reduction)) > VISIBLE_CHANGE[kernel.device.precision] * fit.cost)
      reject(fit, "plateau", probed);
  });
}

/** A stall is most often a runaway that rounding stopped, and the user needs to know which parameter to bound. */
export function nameRunaway(fit: Fit, isSuspect = (_parameter: number): boolean => true): void {
  const growth = Array.from(fit.lower, (_, j) =>
    fit.start[j] === 0 || !isSuspect(j) ? 0 : Math.abs(fit.parameters[j] / fit.start[j]),
  );
  const greatest = Math.max(...growth);
  if (greatest < RUNAWAY_GROWTH ** 3) return;
  fit.termination = "runaway";
  fit.culprit = growth.indexOf(greatest);
}

/** A parameter that the data fixed at the start, and lost hold of as it grew, is on a valley that falls to infinity. */
export function rejectRunaways(kernel: Kernel, spectra: PackedSpectra, fits: readonly Fit[]): void {
  const size = kernel.model.freeCount;
  const covariance = new Covariance(size);
  const isLoose = (j: number): boolean =>
    covariance.variance(Int32Array.of(j), Float64Array.of(1), 0) === NOT_DETERMINED;
  const suspects: { spectrum: number; parameters: Float64Array; fit: Fit; loose: number[] }[] = [];
  for (const fit of fits) {
    if (fit.termination === "stalled") nameRunaway(fit);
    const grown: number[] = [];
    for (let j = 0; j < size && hasConverged(fit); j++) {
      const hasGrown = fit.start[j] !== 0 && Math.abs(fit.parameters[j]) > RUNAWAY_GROWTH * Math.abs(fit.start[j]);
      if (hasGrown && fit.normal[triangle(j) + j] > 0) grown.push(j);
    }
    if (grown.length === 0) continue;
    covariance.prepare(fit);
    const loose = grown.filter(isLoose);
    if (loose.length > 0) suspects.push({ spectrum: fit.spectrum, parameters: fit.start, fit, loose });
  }
  evaluate(kernel, spectra, "normal", suspects, ({ fit, loose }, results, at) => {
    const atStart = fit.again();
    atStart.normal.set(results.subarray(at, at + atStart.normal.length));
    covariance.prepare(atStart);
    for (const j of loose) if (!isLoose(j)) reject(fit, "runaway", j);
  });
}
