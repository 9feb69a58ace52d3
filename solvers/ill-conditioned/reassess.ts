import { evaluate } from "../../kernels/evaluate.js";
import { type Kernel, triangle } from "../../kernels/kernel.js";
import type { PackedSpectra } from "../../kernels/packed-spectra.js";
import type { FitAssessment } from "../assessment.js";
import type { Fit } from "../fit.js";
import type { Prior } from "../priors.js";
import { type CurveInBasis, kernelInBases } from "./basis.js";
import { CovarianceInBasis } from "./covariance-in-basis.js";

/**
 * Assesses again, each in its basis, the fits that have one of the `curves`. `assess` is the ordinary way, without
 * priors, for a kernel and fits that stand in for the real ones. Those with no cost are to be passed over.
 */
export function reassessInBases(
  lossKernel: Kernel,
  spectra: PackedSpectra,
  priors: readonly Prior[],
  fits: readonly Fit[],
  curves: ReadonlyMap<number, CurveInBasis>,
  assessments: FitAssessment[],
  assess: (kernel: Kernel, standIns: readonly Fit[]) => FitAssessment[],
): void {
  if (curves.size === 0) return;
  const kernel = kernelInBases(lossKernel, curves);
  const standIns = fits.map((fit) => {
    const standIn = fit.from(new Float64Array(fit.parameters.length));
    standIn.lower.fill(-Infinity);
    standIn.upper.fill(Infinity);
    return standIn;
  });
  kernel.load(spectra);
  const rebased = standIns.filter(({ spectrum }) => curves.has(spectrum));
  evaluate(kernel, spectra, "normal", rebased, (fit, results, at) => {
    fit.normal.set(results.subarray(at, at + fit.normal.length));
    fit.cost = fit.normal[fit.normal.length - 1];
    fit.termination = "tolerance";
  });
  const again = assess(kernel, standIns);
  for (const [spectrum, { basis }] of curves) {
    const { information, variance } = again[spectrum];
    for (const { parameter, sd } of priors) {
      const row = basis.directions.map((direction) => direction[parameter] / sd);
      for (let j = 0; j < row.length; j++)
        for (let k = 0; k <= j; k++) information[triangle(j) + k] += variance * row[j] * row[k];
    }
    const own = assessments[spectrum];
    assessments[spectrum] = {
      ...again[spectrum],
      information: own.information,
      curvature: own.curvature,
      inBasis: new CovarianceInBasis(basis, information),
    };
  }
}
