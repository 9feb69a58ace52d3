/* Solving with a Cholesky factor, in the order of operations of shared/numerics/cholesky.ts. */

/* Replaces `vector` by L⁻¹·vector, and returns the result's squared length. */
static double solve_lower(STEP_SPACE const double *factored, int size, STEP_SPACE double *vector) {
  double squares = 0;
  for (int i = 0; i < size; i++) {
    double value = vector[i];
    for (int k = 0; k < i; k++) value -= factored[FACTORED(i, k)] * vector[k];
    vector[i] = value * factored[FACTORED(i, i)];
    squares += vector[i] * vector[i];
  }
  return squares;
}

/* Replaces `vector` by L⁻ᵀ·vector, two rows at a time. */
static void solve_upper(STEP_SPACE const double *factored, int size, STEP_SPACE double *vector) {
  for (int i = size - 1; i >= 0; i -= 2) {
    const double value = vector[i] * factored[FACTORED(i, i)];
    vector[i] = value;
    if (i == 0) return;
    const double other = (vector[i - 1] - factored[FACTORED(i, i - 1)] * value) * factored[FACTORED(i - 1, i - 1)];
    vector[i - 1] = other;
    for (int k = 0; k < i - 1; k++)
      vector[k] -= factored[FACTORED(i, k)] * value + factored[FACTORED(i - 1, k)] * other;
  }
}
