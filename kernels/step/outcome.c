/* What is reported of a descent that has ended: its doubts, and the variances of solvers/covariance.ts. */

#define ON_BOUND (-1)
#define NOT_DETERMINED (-2)
/* A variance this many times what it would be with the others fixed is left to code that looks for flat directions.
 * Below it the inverse keeps some eight digits. */
#define MOST_VARIANCE_INFLATION 1e7
/* As in solvers/flat-bounds.ts. */
#define ROUNDING_SLOPE 1e-8
#define HELD (-1)
#define WITHOUT_EFFECT (-2)

/* Leaves (JᵀJ)⁻¹ in `factored`, and in `moving` each parameter's row there, or HELD or WITHOUT_EFFECT.
 * Returns 0 unless JᵀJ is well conditioned. */
static int invert_normal(STEP_SPACE step_state *s) {
  int count = 0;
  for (int i = 0; i < FREE; i++) {
    const int is_held = s->at[i] <= s->lower[i] || s->at[i] >= s->upper[i];
    s->moving[i] = is_held ? HELD : s->normal[DIAGONAL(i)] > 0 ? count++ : WITHOUT_EFFECT;
    for (int j = 0; j <= i && s->moving[i] >= 0; j++)
      if (s->moving[j] >= 0) s->factored[FACTORED(s->moving[i], s->moving[j])] = s->normal[TRIANGLE(i) + j];
  }
  if (!cholesky(s->factored, count, count)) return 0;
  invert_factored(s->factored, count);
  for (int j = 0; j < FREE; j++)
    if (s->moving[j] >= 0 &&
        !(s->factored[FACTORED(s->moving[j], s->moving[j])] * s->normal[DIAGONAL(j)] < MOST_VARIANCE_INFLATION))
      return 0;
  return 1;
}

/* `silenced_by` gives for each free parameter the one, if any, that takes away all its effect by being zero, as a
 * peak's height does to its width; else −1. A parameter that ran away needs no bit of its own: solvers/false-minima.ts
 * suspects only one that the data do not determine, and JᵀJ is then ill conditioned. */
static int doubts_of(STEP_SPACE step_state *s, STEP_SPACE const int *silenced_by) {
  if (s->termination != ENDED_TOLERANCE && s->termination != ENDED_ROUNDING) return DOUBT_UNCONVERGED;
  int doubts = 0;
  for (int j = 0; j < FREE; j++) {
    const double curvature = s->normal[DIAGONAL(j)];
    if (s->lower[j] == s->upper[j]) continue;
    if (!(curvature > 0) && (silenced_by[j] < 0 || s->at[silenced_by[j]] != 0)) doubts |= DOUBT_ZERO_COLUMN;
    if (s->at[j] > s->lower[j] && s->at[j] < s->upper[j]) continue;
    /* All the way back to the start, the slope would change the residuals by no more than rounding. */
    const double way = unless_nan_or_zero(s->start[j] - s->at[j], 1), change = curvature * way * way;
    if (change > 0 && change < ROUNDING_SLOPE * ROUNDING_SLOPE * s->cost) doubts |= DOUBT_FLAT_BOUND;
  }
  return invert_normal(s) ? doubts : doubts | DOUBT_ILL_CONDITIONED;
}

/* gᵀ(JᵀJ)⁻¹g, for the `count` entries of g that `slopes` holds, by these `parameters`. */
static double variance_along(STEP_SPACE const step_state *s, int count, STEP_SPACE const int *parameters,
                             STEP_SPACE const double *slopes) {
  double variance = 0;
  int meets_bound = 0;
  for (int i = 0; i < count; i++) {
    const int a = s->moving[parameters[i]];
    if (a == HELD) meets_bound = 1;
    if (a == WITHOUT_EFFECT && slopes[i] != 0) return NOT_DETERMINED;
    for (int j = 0; j < count && a >= 0; j++) {
      const int b = s->moving[parameters[j]];
      if (b >= 0) variance += slopes[i] * s->factored[b < a ? FACTORED(a, b) : FACTORED(b, a)] * slopes[j];
    }
  }
  if (variance > 0 && isfinite(variance)) return variance;
  return variance == 0 && meets_bound ? ON_BOUND : NOT_DETERMINED;
}

/* Writes all of `outcome` but its chi2 and residual sums. `quantities` holds each quantity at `at`, followed by its
 * derivatives. `pattern` holds `silenced_by`, and then for each quantity the number of its derivatives, followed by
 * the parameters that they are by. */
static void step_finish(STEP_SPACE step_state *s, STEP_SPACE const int *pattern, STEP_SPACE const double *quantities,
                        STEP_SPACE fit_outcome *outcome) {
  const int doubts = doubts_of(s, pattern);
  outcome->termination = s->termination;
  outcome->doubts = doubts;
  outcome->iterations = s->iterations;
  outcome->cost = s->cost;
  outcome->inflation = s->inflation;
  for (int j = 0; j < FREE; j++) {
    outcome->parameters[j] = s->at[j];
    outcome->curvatures[j] = s->has_point ? s->normal[DIAGONAL(j)] : NAN;
  }
  for (int quantity = 0, at = 0; quantity < QUANTITIES; quantity++) {
    const int count = pattern[FREE + at];
    outcome->values[quantity] = quantities[at];
    outcome->variances[quantity] =
        doubts ? NAN : variance_along(s, count, pattern + FREE + at + 1, quantities + at + 1);
    at += 1 + count;
  }
}
