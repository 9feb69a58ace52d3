import type { Loss } from "../kernels/kernel.js";
import type { PackedSpectra } from "../kernels/packed-spectra.js";
import type { FitSettings } from "../shared/recipe/fit-schema.js";
import type { CovarianceInBasis } from "./ill-conditioned/covariance-in-basis.js";
import type { NoiseModel } from "./noise-model.js";
import { robustScatter, type Scatter } from "./robust-scatter.js";

/** What is known of a spectrum's noise. */
export interface Measurement {
  /** The points less the free parameters. */
  freedom: number;
  /** Whether the loss is chi-square as it stands, so that no noise level has to be estimated. */
  isAbsolute: boolean;
  /** 1/sigma, where the packed weights are the loss's own. */
  inverseSigma?: Float64Array;
  /** If the weights are to follow the model. */
  noiseModel?: NoiseModel;
  /** Of a group: how many of the points each data set has. */
  memberPoints?: readonly number[];
}

/** How well a curve fits. */
export interface Assessment extends Scatter {
  /** Without the priors. */
  loss: number;
  chi2: number;
}

/** The same for a fit that has ended, with what is known of its parameters. */
export interface FitAssessment extends Assessment {
  /** The inverse of the covariance over `variance`, laid out as the fit's `normal`. For plain chi-square it is that. */
  information: Float64Array;
  /** Where no one dispersion holds in all directions: H of the cost's rise δᵀHδ, as a lower triangle. */
  curvature?: Float64Array;
  /** Takes the place of `information` for errors, where that has lost them to rounding. */
  inBasis?: CovarianceInBasis;
}

/** The variance of one weighted residual: 1 if the noise is known, and else what the scatter says. */
export function residualVariance(chi2: number, { isAbsolute, freedom }: Measurement): number {
  return isAbsolute ? 1 : freedom > 0 ? chi2 / freedom : NaN;
}

export function assessCurve(
  curve: Float64Array,
  spectra: PackedSpectra,
  spectrum: number,
  measurement: Measurement,
  root: Loss | undefined,
  { loss: name, loss_scale: scale = 1 }: FitSettings,
): Assessment {
  const { freedom, inverseSigma } = measurement;
  const measured = spectra.run(spectrum, "measured");
  const weight = spectra.run(spectrum, "weight");
  const fitted = curve.length - freedom;
  const residuals = curve.map((value, i) => {
    // Few counts bias the deviance, but not Pearson's chi-square.
    if (name === "poisson") return value > 0 ? (value - measured[i]) * Math.sqrt(weight[i] / value) : 0;
    return (value - measured[i]) * (name === "log_error" ? (inverseSigma?.[i] ?? 1) : weight[i]);
  });
  const chi2 = residuals.reduce((sum, residual) => sum + residual * residual, 0);

  if (name === "log_error") {
    const ratios = curve.map((value, i) => Math.log10(value / measured[i]));
    const loss = ratios.reduce((sum, ratio) => sum + Math.abs(ratio), 0);
    const half = (ratio: number): number => Math.sign(ratio) / 2;
    const { dispersion, variance } = robustScatter(ratios, fitted, half);
    if (!inverseSigma) return { loss, chi2, dispersion, variance };
    const widths = logWidths(curve, inverseSigma);
    const evened = robustScatter(
      ratios.map((ratio, i) => ratio / widths[i]),
      fitted,
      half,
    );
    return { loss, chi2, dispersion, variance: evened.variance };
  }
  const loss = root ? curve.reduce((sum, value, i) => sum + root.at(value, measured[i], weight[i])[0] ** 2, 0) : chi2;
  if (name === "soft_l1")
    return { loss, chi2, ...robustScatter(residuals, fitted, (r) => r / Math.hypot(1, r / scale)) };
  const variance = residualVariance(chi2, measurement);
  return { loss, chi2, dispersion: variance, variance };
}

/** Sigma as it shows in log₁₀ of the curve. */
export function logWidths(curve: Float64Array, inverseSigma: Float64Array): Float64Array {
  return curve.map((value, i) => 1 / (Math.LN10 * value * inverseSigma[i]));
}
