import { triangle } from "../kernels/kernel.js";
import { factor } from "../shared/numerics/cholesky.js";

/** A covariance matrix as a map from standard normal deviates to its own. */
export class GaussianShape {
  /** L of L·Lᵀ, by rows. */
  private readonly root: Float64Array;

  constructor(private readonly size: number) {
    this.root = new Float64Array(triangle(size));
  }

  /** Takes a lower triangle by rows. Returns false if it is not positive definite. */
  set(covariance: Float64Array): boolean {
    const { root, size } = this;
    root.set(covariance);
    if (!factor(root, size)) return false;
    for (let j = 0; j < size; j++) root[triangle(j) + j] = 1 / root[triangle(j) + j];
    return true;
  }

  apply(deviates: Float64Array, result: Float64Array): void {
    const { root, size } = this;
    for (let i = 0, row = 0; i < size; row += ++i) {
      let sum = 0;
      for (let k = 0; k <= i; k++) sum += root[row + k] * deviates[k];
      result[i] = sum;
    }
  }
}

/** matrix += weight·v·vᵀ, for a lower triangle by rows. */
export function addOuterProduct(matrix: Float64Array, vector: Float64Array, weight: number): void {
  for (let i = 0, row = 0; i < vector.length; row += ++i) {
    const scaled = weight * vector[i];
    for (let k = 0; k <= i; k++) matrix[row + k] += scaled * vector[k];
  }
}
