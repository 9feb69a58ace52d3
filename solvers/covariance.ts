import { triangle } from "../kernels/kernel.js";
import { type InverseFactor, invertFactor } from "../shared/numerics/cholesky.js";
import type { Fit } from "./fit.js";

/** A quantity with more than this fraction along such a direction is not determined. */
export const FLAT_FRACTION = 1e-6;

export const ON_BOUND = -1;
export const NOT_DETERMINED = -2;

/**
 * Variances from (JᵀJ)⁻¹, with the parameters that are on a bound held there.
 *
 * With JᵀJ scaled to a unit diagonal, its inverse factor gives directions mₖ with mⱼᵀ·JᵀJ·mₖ = dₖδⱼₖ, so a quantity of
 * gradient g has variance Σ(mₖ·g)²/dₖ. Directions with no curvature are set aside, which leaves the errors of the
 * other parameters valid when a few are redundant.
 */
export class Covariance {
  private readonly factor: InverseFactor;
  /** 1/√(JᵀJ)ⱼⱼ, or 0 for a parameter that is held or has no effect. */
  private readonly units: Float64Array;
  private readonly isHeld: Uint8Array;
  private readonly work: Float64Array;

  constructor(private readonly size: number) {
    this.factor = {
      directions: new Float64Array(triangle(size)),
      inversePivots: new Float64Array(size),
      flatLengths: new Float64Array(size),
    };
    this.units = new Float64Array(size);
    this.isHeld = new Uint8Array(size);
    this.work = new Float64Array(size);
  }

  /** `normal` is the matrix that stands for JᵀJ. */
  prepare(fit: Fit, normal = fit.normal): void {
    const { parameters, lower, upper } = fit;
    const { units, work, isHeld } = this;
    for (let k = 0; k < this.size; k++) isHeld[k] = parameters[k] <= lower[k] || parameters[k] >= upper[k] ? 1 : 0;
    for (let k = 0, row = 0; k < this.size; row += ++k) {
      units[k] = !isHeld[k] && normal[row + k] > 0 ? 1 / Math.sqrt(normal[row + k]) : 0;
    }
    invertFactor(normal, units, this.factor, work);
  }

  /**
   * The variance of a quantity whose derivatives by `parameters` start at `slopes[at]`, for residuals of unit variance.
   * `ON_BOUND` if only held parameters move it; `NOT_DETERMINED` if the data do not fix it.
   */
  variance(parameters: Int32Array, slopes: Float64Array, at: number): number {
    const { units, work, size } = this;
    const { directions, inversePivots, flatLengths } = this.factor;
    let squares = 0;
    let meetsBound = false;
    let first = size;
    for (let i = 0; i < parameters.length; i++) {
      const j = parameters[i];
      const slope = slopes[at + i];
      if (this.isHeld[j]) meetsBound = true;
      else if (units[j] === 0 && slope !== 0) return NOT_DETERMINED;
      work[i] = this.isHeld[j] ? 0 : slope * units[j];
      squares += work[i] * work[i];
      first = Math.min(first, j);
    }
    if (!(squares > 0)) return meetsBound ? ON_BOUND : NOT_DETERMINED;
    let variance = 0;
    for (let k = first, row = triangle(first); k < size; row += ++k) {
      let along = parameters.length === 1 ? directions[(row + first) | 0] * work[0] : 0;
      for (let i = 0; parameters.length > 1 && i < parameters.length; i++) {
        if (parameters[i] <= k) along += directions[row + parameters[i]] * work[i];
      }
      const flatLength = flatLengths[k];
      if (flatLength > 0 && along * along > FLAT_FRACTION ** 2 * squares * flatLength) return NOT_DETERMINED;
      variance += along * along * inversePivots[k];
    }
    return Number.isFinite(variance) ? variance : NOT_DETERMINED;
  }

  /** The same as a standard error, for residuals of that variance. */
  error(parameters: Int32Array, slopes: Float64Array, at: number, residualVariance: number): number {
    const variance = this.variance(parameters, slopes, at);
    return variance < 0 ? variance : Math.sqrt(variance * residualVariance);
  }
}
