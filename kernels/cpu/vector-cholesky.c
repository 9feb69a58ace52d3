/* The functions of kernels/step/cholesky.c, a vector of a column at a time. Lanes above the diagonal or past the
 * last row hold anything, and never reach the others. */

#define COLUMN_VECTOR(matrix, row, column) (*(vec *)((matrix) + FACTORED(row, column)))
/* Rows are copied in runs of this length, which may end above the diagonal. */
#define RUN 4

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

static void copy_system(double *restrict matrix, const double *restrict normal, const int *moving, int count) {
  for (int b = 0; b < count; b++) matrix[FACTORED(count, b)] = normal[TRIANGLE(FREE) + moving[b]];
  if (count == FREE) {
    for (int a = 0; a < FREE; normal += ++a)
      for (int left = 0; left <= a; left += RUN)
#pragma GCC unroll 4
        for (int b = left; b < left + RUN; b++) matrix[FACTORED(a, b)] = normal[b];
    return;
  }
  for (int a = 0; a < count; a++)
    for (int b = 0; b <= a; b++) matrix[FACTORED(a, b)] = normal[TRIANGLE(moving[a]) + moving[b]];
}

/* Its time is that of the chain from each pivot to the next. So it first finds U = L·√D, which needs no square root,
 * and takes the last column's part off apart from the others', which can be summed while the division is under way. */
static int cholesky(double *matrix, int size, int rows) {
  double *const multipliers = matrix + FACTORED(0, COLUMNS), inverse_pivot = 0, inverse_roots[FACTOR_PITCH] = {0};
  for (int j = 0; j < size; j++) {
    const int top = j / LANES * LANES, last = j > 0 ? j - 1 : 0;
    const double multiplier = matrix[FACTORED(j, last)] * inverse_pivot;
    double pivot = 0;
    for (int i = top; i < rows; i += LANES) {
      const vec rest = COLUMN_VECTOR(matrix, i, j) - combination(multipliers + j, FACTOR_PITCH, matrix + i, 0, last);
      if (i == top) pivot = rest[j - top] - multiplier * matrix[FACTORED(j, last)];
      COLUMN_VECTOR(multipliers, i, last) = COLUMN_VECTOR(matrix, i, last) * inverse_pivot;
      COLUMN_VECTOR(matrix, i, j) = rest - multiplier * COLUMN_VECTOR(matrix, i, last);
    }
    if (!(pivot > 0)) return 0;
    inverse_roots[j] = inverse_pivot = 1 / pivot;
  }
  for (int j = 0; j < size; j += LANES) store(inverse_roots + j, v_sqrt(load(inverse_roots + j)));
  for (int j = 0; j < size; j++) {
    for (int i = j / LANES * LANES; i < rows; i += LANES) COLUMN_VECTOR(matrix, i, j) *= inverse_roots[j];
    matrix[FACTORED(j, j)] = inverse_roots[j];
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
