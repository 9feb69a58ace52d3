/** C for (JᵀJ)⁻¹ from the factors of trust-region-source.ts, each row from those above it (Takahashi's recurrence). */
export const INVERSE = `
/* A variance this many times what it would be with the others fixed is left to code that looks for flat directions. */
#define MOST_INFLATION 1e6

EXPORT int fitmill_invert(const double *normal, const char *is_held, double *inverse, double *scratch) {
  workspace *const w = aligned(scratch);
  region *const r = &w->region;
  r->curvature = __builtin_memcpy(w->normals[0], normal, TRIANGLE(FREE) * sizeof(double));
  EACH(j) r->is_held[j] = is_held[j], r->scale[j] = 0;
  if (!factor(r, 0)) return 0;
  EACH(k) {
    double *const row = (double *)r->rows[k], shares[FREE];
    for (int j = 0; j < k; j++) shares[j] = -row[j] * r->inverse[k];
    for (int v = 0; v * LANES < k; v++) {
      vec even = {0}, odd = {0};
      for (int j = 1; j < k; j += 2) even += shares[j - 1] * r->rows[j - 1][v], odd += shares[j] * r->rows[j][v];
      r->rows[k][v] = even + odd + (k % 2 ? shares[k - 1] * r->rows[k - 1][v] : spread(0));
    }
    double variance = r->inverse[k];
    for (int j = 0; j < k; j++) variance += shares[j] * row[j], ((double *)r->rows[j])[k] = row[j];
    row[k] = variance;
    if (!(variance * normal[DIAGONAL(k)] < MOST_INFLATION)) return 0;
  }
  EACH(k) __builtin_memcpy(inverse + k * FREE, r->rows[k], FREE * sizeof(double));
  return 1;
}
`;
