/**
 * Factors a symmetric matrix, given as its lower triangle by rows, in place into L·Lᵀ. The diagonal then holds
 * 1/Lᵢᵢ. Returns false if the matrix is not positive definite.
 */
export function factor(matrix: Float64Array, size: number): boolean {
  for (let j = 0, pivotRow = 0; j < size; pivotRow += ++j) {
    let pivot = matrix[pivotRow + j];
    for (let k = pivotRow; k < pivotRow + j; k++) pivot -= matrix[k] * matrix[k];
    if (!(pivot > 0)) return false;
    const inverse = 1 / Math.sqrt(pivot);
    matrix[pivotRow + j] = inverse;
    // Four rows at a time share their loads and their loop. Past the end, the last row stands in for those missing.
    const lastRow = (size * (size - 1)) >> 1;
    for (let i = j + 1; i < size; i += 4) {
      const rowA = (i * (i + 1)) >> 1;
      const rowB = Math.min(lastRow, rowA + i + 1);
      const rowC = Math.min(lastRow, rowB + i + 2);
      const rowD = Math.min(lastRow, rowC + i + 3);
      let a = matrix[rowA + j];
      let b = matrix[rowB + j];
      let c = matrix[rowC + j];
      let d = matrix[rowD + j];
      for (let k = 0; k < j; k++) {
        const shared = matrix[(pivotRow + k) | 0];
        a -= matrix[(rowA + k) | 0] * shared;
        b -= matrix[(rowB + k) | 0] * shared;
        c -= matrix[(rowC + k) | 0] * shared;
        d -= matrix[(rowD + k) | 0] * shared;
      }
      matrix[rowA + j] = a * inverse;
      matrix[rowB + j] = b * inverse;
      matrix[rowC + j] = c * inverse;
      matrix[rowD + j] = d * inverse;
    }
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
