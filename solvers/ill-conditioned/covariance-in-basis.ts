import { lengthOf } from "../../shared/numerics/gram-schmidt.js";
import { Covariance, FLAT_FRACTION, NOT_DETERMINED, ON_BOUND } from "../covariance.js";
import { Fit } from "../fit.js";
import type { Basis } from "./basis.js";

/** A sum that is below this fraction of its terms has fewer than three digits left. */
const CANCELLED = 1e3 * Number.EPSILON;

/** Errors from the information along a basis B: a quantity of gradient g has the gradient Bᵀg there. */
export class CovarianceInBasis {
  private readonly covariance: Covariance;
  private readonly all: Int32Array;

  constructor(
    private readonly basis: Basis,
    information: Float64Array,
  ) {
    const size = basis.directions.length;
    const unbounded = new Fit({ parameterCount: size, freeCount: size });
    unbounded.lower.fill(-Infinity);
    unbounded.upper.fill(Infinity);
    this.all = Int32Array.from(basis.directions.keys());
    this.covariance = new Covariance(size);
    this.covariance.prepare(unbounded, information);
  }

  /** As `Covariance.error`. */
  error(parameters: Int32Array, slopes: Float64Array, at: number, residualVariance: number): number {
    const along = (direction: Float64Array, each = (term: number): number => term): number =>
      parameters.reduce((sum, j, i) => sum + each(slopes[at + i] * direction[j]), 0);
    const { directions, flat } = this.basis;
    if (flat.some((each) => Math.abs(along(each)) > FLAT_FRACTION * along(each, Math.abs))) return NOT_DETERMINED;
    const gradient = Float64Array.from(directions, (each) => along(each));
    const length = lengthOf(gradient);
    const terms = lengthOf(Float64Array.from(directions, (each) => along(each, Math.abs)));
    const isHeld = (j: number): boolean => [...directions, ...flat].every((each) => each[j] === 0);
    if (terms === 0 && parameters.some(isHeld)) return ON_BOUND;
    if (!(length > CANCELLED * terms)) return NOT_DETERMINED;
    // The variance itself may be beyond the doubles.
    const unit = gradient.map((slope) => slope / length);
    const error = this.covariance.error(this.all, unit, 0, residualVariance);
    return error < 0 ? error : error * length;
  }
}
