/**
 * Writes to `z` the curve that minimises Σ w·(y − z)² + λ·Σ(second differences of z)², by index (Eilers, "A perfect
 * smoother", 2003). The five-diagonal system is solved as L·D·Lᵀ in one pass each way; `work` is twice as long as `y`.
 */
export function whittaker(
  y: Float64Array,
  weights: Float64Array,
  lambda: number,
  z: Float64Array,
  work: Float64Array,
): void {
  const count = y.length;
  // Of the two rows above: what elimination left of their bands and right-hand sides, before and after dividing by D.
  let band1 = 0;
  let near1 = 0;
  let far1 = 0;
  let far2 = 0;
  let wide1 = 0;
  let wide2 = 0;
  let side1 = 0;
  let side2 = 0;
  for (let i = 0; i < count; i++) {
    // The differences that start at i, i − 1 and i − 2, as far as they exist.
    const first = i + 2 < count ? lambda : 0;
    const second = i >= 1 && i + 1 < count ? lambda : 0;
    const third = i >= 2 ? lambda : 0;
    const inverse = 1 / (weights[i] + first + 4 * second + third - far2 * wide2 - near1 * band1);
    const side = weights[i] * y[i] - far2 * side2 - near1 * side1;
    band1 = -2 * (first + second) - near1 * wide1;
    near1 = band1 * inverse;
    far2 = far1;
    wide2 = wide1;
    far1 = first * inverse;
    wide1 = first;
    side2 = side1;
    side1 = side;
    work[2 * i] = near1;
    work[2 * i + 1] = far1;
    z[i] = side * inverse;
  }
  for (let i = count - 1, next = 0, afterNext = 0; i >= 0; i--) {
    const value = z[i] - work[2 * i + 1] * afterNext - work[2 * i] * next;
    z[i] = value;
    afterNext = next;
    next = value;
  }
}
