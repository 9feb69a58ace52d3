/* The factorisation of shared/numerics/cholesky.ts, with its order of operations, so that both round alike. */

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

/* Replaces `vector` by L⁻¹·vector, and returns the result's squared length. */
static double solve_lower(STEP_SPACE const double *factored, int size, STEP_SPACE double *vector) {
  double squares = 0;
  for (int i = 0; i < size; i++) {
    double value = vector[i];
    for (int k = 0; k < i; k++) value -= factored[TRIANGLE(i) + k] * vector[k];
    vector[i] = value * factored[DIAGONAL(i)];
    squares += vector[i] * vector[i];
  }
  return squares;
}

/* Replaces `vector` by L⁻ᵀ·vector, two rows at a time. */
static void solve_upper(STEP_SPACE const double *factored, int size, STEP_SPACE double *vector) {
  for (int i = size - 1; i >= 0; i -= 2) {
    const double value = vector[i] * factored[DIAGONAL(i)];
    vector[i] = value;
    if (i == 0) return;
    const double other = (vector[i - 1] - factored[DIAGONAL(i) - 1] * value) * factored[DIAGONAL(i - 1)];
    vector[i - 1] = other;
    for (int k = 0; k < i - 1; k++)
      vector[k] -= factored[TRIANGLE(i) + k] * value + factored[TRIANGLE(i - 1) + k] * other;
  }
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
