/**
 * Factors a symmetric matrix, given as its lower triangle by rows, in place into L·Lᵀ. The diagonal then holds
 * 1/Lᵢᵢ. Returns false if the matrix is not positive definite.
 */
export function factor(matrix: Float64Array, size: number): boolean {
  for (let i = 0, row = 0; i < size; row += ++i) {
    let pivot = matrix[row + i];
    for (let j = 0, other = 0; j < i; other += ++j) {
      // Two running sums, so that one addition need not wait for the last.
      let even = matrix[row + j];
      let odd = 0;
      let k = 0;
      for (; k + 1 < j; k += 2) {
        even -= matrix[row + k] * matrix[other + k];
        odd -= matrix[row + k + 1] * matrix[other + k + 1];
      }
      if (k < j) even -= matrix[row + k] * matrix[other + k];
      const entry = (even + odd) * matrix[other + j];
      matrix[row + j] = entry;
      pivot -= entry * entry;
    }
    if (!(pivot > 0)) return false;
    matrix[row + i] = 1 / Math.sqrt(pivot);
  }
  return true;
}

/** Replaces `vector` by L⁻¹·vector, and returns the result's squared length. */
export function solveLower(factored: Float64Array, size: number, vector: Float64Array): number {
  let squares = 0;
  for (let i = 0, row = 0; i < size; row += ++i) {
    let value = vector[i];
    for (let k = 0; k < i; k++) value -= factored[row + k] * vector[k];
    value *= factored[row + i];
    vector[i] = value;
    squares += value * value;
  }
  return squares;
}

/** Replaces `vector` by L⁻ᵀ·vector. */
export function solveUpper(factored: Float64Array, size: number, vector: Float64Array): void {
  for (let i = size - 1, row = (size * (size - 1)) >> 1; i >= 0; row -= i--) {
    const value = vector[i] * factored[row + i];
    vector[i] = value;
    for (let k = 0; k < i; k++) vector[k] -= factored[row + k] * value;
  }
}
