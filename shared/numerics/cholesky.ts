/**
 * Factors a symmetric matrix, given as its lower triangle by rows, in place into L·Lᵀ. The diagonal then holds
 * 1/Lᵢᵢ. Any further `rows` become L⁻¹ times themselves. Returns false if the matrix is not positive definite.
 */
export function factor(matrix: Float64Array, size: number, rows = size): boolean {
  const lastRow = (rows * (rows - 1)) >> 1;
  // Two columns and four rows at a time share their loads and their loop. `| 0` spares V8 its checks for overflow.
  for (let j = 0; j < size; j += 2) {
    const isPair = j + 1 < size;
    const first = (j * (j + 1)) >> 1;
    const second = isPair ? first + j + 1 : first;
    let pivot = matrix[first + j];
    let link = matrix[second + j];
    let next = isPair ? matrix[second + j + 1] : 0;
    for (let k = 0; k < j; k++) {
      const u = matrix[(first + k) | 0];
      const v = matrix[(second + k) | 0];
      pivot -= u * u;
      link -= u * v;
      next -= v * v;
    }
    if (!(pivot > 0)) return false;
    const inverse = 1 / Math.sqrt(pivot);
    link *= inverse;
    next -= link * link;
    if (isPair && !(next > 0)) return false;
    const nextInverse = 1 / Math.sqrt(next);
    matrix[first + j] = inverse;
    if (isPair) {
      matrix[second + j] = link;
      matrix[second + j + 1] = nextInverse;
    }
    const beside = isPair ? j + 1 : j;
    for (let i = beside + 1; i < rows; i += 4) {
      // Past the end, the last row stands in for those missing.
      const rowA = (i * (i + 1)) >> 1;
      const rowB = Math.min(lastRow, rowA + i + 1);
      const rowC = Math.min(lastRow, rowB + i + 2);
      const rowD = Math.min(lastRow, rowC + i + 3);
      let a = matrix[(rowA + j) | 0];
      let a2 = matrix[(rowA + beside) | 0];
      let b = matrix[(rowB + j) | 0];
      let b2 = matrix[(rowB + beside) | 0];
      let c = matrix[(rowC + j) | 0];
      let c2 = matrix[(rowC + beside) | 0];
      let d = matrix[(rowD + j) | 0];
      let d2 = matrix[(rowD + beside) | 0];
      for (let k = 0; k < j; k++) {
        const u = matrix[(first + k) | 0];
        const v = matrix[(second + k) | 0];
        const inA = matrix[(rowA + k) | 0];
        a -= inA * u;
        a2 -= inA * v;
        const inB = matrix[(rowB + k) | 0];
        b -= inB * u;
        b2 -= inB * v;
        const inC = matrix[(rowC + k) | 0];
        c -= inC * u;
        c2 -= inC * v;
        const inD = matrix[(rowD + k) | 0];
        d -= inD * u;
        d2 -= inD * v;
      }
      // Without a pair, the second of each two writes replaces the first.
      matrix[(rowA + beside) | 0] = (a2 - a * inverse * link) * nextInverse;
      matrix[(rowA + j) | 0] = a * inverse;
      matrix[(rowB + beside) | 0] = (b2 - b * inverse * link) * nextInverse;
      matrix[(rowB + j) | 0] = b * inverse;
      matrix[(rowC + beside) | 0] = (c2 - c * inverse * link) * nextInverse;
      matrix[(rowC + j) | 0] = c * inverse;
      matrix[(rowD + beside) | 0] = (d2 - d * inverse * link) * nextInverse;
      matrix[(rowD + j) | 0] = d * inverse;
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
  for (let i = size - 1; i >= 0; i -= 2) {
    const row = (i * (i + 1)) >> 1;
    const value = vector[i] * factored[row + i];
    vector[i] = value;
    if (i === 0) return;
    const above = row - i;
    const other = (vector[i - 1] - factored[row + i - 1] * value) * factored[row - 1];
    vector[i - 1] = other;
    for (let k = 0; k < i - 1; k++) vector[k] -= factored[(row + k) | 0] * value + factored[(above + k) | 0] * other;
  }
}

/** A direction along which a matrix of unit diagonal curves less than this is lost in its rounding. */
const FLAT_CURVATURE = 1e-13;

/** L⁻¹ and D⁻¹ of A = L·D·Lᵀ, where L has a unit diagonal. The rows mₖ of L⁻¹ have mⱼᵀ·A·mₖ = dₖδⱼₖ. */
export interface InverseFactor {
  /** Row k is mₖ; it ends at column k. */
  directions: Float64Array;
  /** 1/dₖ, or 0 for a flat direction or a row that is left out. */
  inversePivots: Float64Array;
  /** |mₖ|² for a flat direction, else 0. */
  flatLengths: Float64Array;
}

/**
 * Cholesky's factorisation for a matrix that may be singular. Where `factor` would give up, this sets the flat direction
 * aside and goes on. It works on the inverse, by Gram-Schmidt, since only |mₖ| shows whether a pivot is mere rounding.
 * A is `matrix` scaled by `units`: 1/√diagonal, or 0 for a row to leave out. `work` is scratch of the same length.
 */
export function invertFactor(
  matrix: Float64Array,
  units: Float64Array,
  { directions, inversePivots, flatLengths }: InverseFactor,
  work: Float64Array,
): void {
  for (let k = 0, row = 0; k < units.length; row += ++k) {
    for (let j = 0; j < k; j++) {
      work[j] = matrix[row + j] * units[j] * units[k];
      directions[row + j] = 0;
    }
    directions[row + k] = 1;
    let curvature = 1;
    // Two earlier directions at a time share their loads. The second is one entry longer.
    for (let i = 0; i < k; i += 2) {
      const isPair = i + 1 < k;
      const first = (i * (i + 1)) >> 1;
      const second = isPair ? first + i + 1 : first;
      let overlap = 0;
      let nextOverlap = isPair ? work[i + 1] : 0;
      for (let j = 0; j <= i; j++) {
        overlap += directions[(first + j) | 0] * work[j];
        nextOverlap += directions[(second + j) | 0] * work[j];
      }
      const projection = overlap * inversePivots[i];
      const nextProjection = isPair ? nextOverlap * inversePivots[i + 1] : 0;
      curvature -= projection * overlap + nextProjection * nextOverlap;
      for (let j = 0; j <= i; j++) {
        directions[(row + j) | 0] -=
          projection * directions[(first + j) | 0] + nextProjection * directions[(second + j) | 0];
      }
      directions[row + i + 1] -= nextProjection;
    }
    let squares = 0;
    for (let j = 0; j <= k; j++) squares += directions[(row + j) | 0] * directions[(row + j) | 0];
    const isFlat = !(curvature > FLAT_CURVATURE * squares);
    inversePivots[k] = isFlat || units[k] === 0 ? 0 : 1 / curvature;
    flatLengths[k] = isFlat ? squares : 0;
  }
}
