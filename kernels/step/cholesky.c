/* The factorisation of shared/numerics/cholesky.ts, with its order of operations, so that both round alike. */

/* Copies the `moving` parameters' part of JᵀJ to `matrix`, and their part of Jᵀr as one more row. */
static void copy_system(STEP_SPACE double *matrix, STEP_SPACE const double *normal, STEP_SPACE const int *moving,
                        int count) {
  for (int a = 0; a <= count; a++) {
    const int row = TRIANGLE(a < count ? moving[a] : FREE);
    for (int b = 0; b <= a && b < count; b++) matrix[TRIANGLE(a) + b] = normal[row + moving[b]];
  }
}

/* Factors a lower triangle in place into L·Lᵀ, and leaves 1/Lᵢᵢ on the diagonal. Any further `rows` become L⁻¹ times
 * themselves. Returns 0 if the matrix is not positive definite. */
static int cholesky(STEP_SPACE double *matrix, int size, int rows) {
  for (int j = 0; j < size; j++) {
    STEP_SPACE double *const own = matrix + TRIANGLE(j);
    double pivot = own[j];
    for (int k = 0; k < j; k++) pivot -= own[k] * own[k];
    if (!(pivot > 0)) return 0;
    own[j] = 1 / sqrt(pivot);
    for (int i = j + 1; i < rows; i++) {
      STEP_SPACE double *const row = matrix + TRIANGLE(i);
      double entry = row[j];
      for (int k = 0; k < j; k++) entry -= row[k] * own[k];
      row[j] = entry * own[j];
    }
  }
  return 1;
}

/* Replaces L by the lower triangle of (L·Lᵀ)⁻¹ = L⁻ᵀ·L⁻¹. */
static void invert_factored(STEP_SPACE double *matrix, int size) {
  for (int i = 1; i < size; i++) {
    STEP_SPACE double *const row = matrix + TRIANGLE(i);
    for (int j = 0; j < i; j++) {
      double sum = 0;
      for (int k = j; k < i; k++) sum += row[k] * matrix[TRIANGLE(k) + j];
      row[j] = -sum * row[i];
    }
  }
  for (int i = 0; i < size; i++) {
    for (int j = 0; j <= i; j++) {
      double sum = 0;
      for (int k = i; k < size; k++) sum += matrix[TRIANGLE(k) + i] * matrix[TRIANGLE(k) + j];
      matrix[TRIANGLE(i) + j] = sum;
    }
  }
}
