/* The two functions of kernels/step/cholesky.c, a vector of a column at a time. Lanes above the diagonal or past the
 * last row hold anything, and never reach the others. */

#define COLUMN_VECTOR(matrix, row, column) (*(vec *)((matrix) + FACTORED(row, column)))

/* Σ weights[k·stride]·(vector k of `vectors`), for `first` ≤ k < `end`. Two sums halve the chain of additions. */
INLINE vec combination(const double *weights, int stride, const double *vectors, int first, int end) {
  vec even = {0}, odd = {0};
  int k = first;
  for (; k + 1 < end; k += 2) {
    even += weights[k * stride] * COLUMN_VECTOR(vectors, 0, k);
    odd += weights[(k + 1) * stride] * COLUMN_VECTOR(vectors, 0, k + 1);
  }
  if (k < end) even += weights[k * stride] * COLUMN_VECTOR(vectors, 0, k);
  return even + odd;
}

static int cholesky(double *matrix, int size, int rows) {
  for (int j = 0; j < size; j++) {
    const int top = j / LANES * LANES;
    const vec first = COLUMN_VECTOR(matrix, top, j) - combination(matrix + j, FACTOR_PITCH, matrix + top, 0, j);
    const double pivot = first[j - top];
    if (!(pivot > 0)) return 0;
    const double inverse = 1 / sqrt(pivot);
    COLUMN_VECTOR(matrix, top, j) = choose(lane_numbers() == (double)(j - top), spread(inverse), first * inverse);
    for (int i = top + LANES; i < rows; i += LANES)
      COLUMN_VECTOR(matrix, i, j) =
          (COLUMN_VECTOR(matrix, i, j) - combination(matrix + j, FACTOR_PITCH, matrix + i, 0, j)) * inverse;
  }
  return 1;
}

static void invert_factored(double *matrix, int size) {
  /* Column i of U = L⁻ᵀ is (eᵢ − Σ Lᵢₖ·column k) / Lᵢᵢ over k < i. */
  double *const upper = matrix + FACTORED(0, COLUMNS);
  for (int i = 0; i < size; i++) {
    for (int top = 0; top <= i; top += LANES) {
      const vec unit = choose(lane_numbers() == (double)(i - top), spread(1), spread(0));
      COLUMN_VECTOR(upper, top, i) =
          (unit - combination(matrix + i, FACTOR_PITCH, upper + top, top, i)) * matrix[FACTORED(i, i)];
    }
  }
  /* The inverse is U·Uᵀ. */
  for (int j = 0; j < size; j++)
    for (int top = j / LANES * LANES; top < size; top += LANES)
      COLUMN_VECTOR(matrix, top, j) = combination(upper + j, FACTOR_PITCH, upper + top, top > j ? top : j, size);
}
