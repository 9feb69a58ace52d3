/* Steps δ that lower the linear model |r + Jδ|² within |Dδ| ≤ Δ and a box. This is solvers/trust-region.ts, which gives
 * the source and the reason for each number below, under the same name. */

#define RIDGE 1e-14
#define RIDGE_GROWTH 100
#define UNDAMPED_REACH 1.1
#define RADIUS_TOLERANCE 0.15
#define LEAST_DAMPING_FRACTION 1e-3
#define MOST_DAMPING_ROUNDS 20

/* A NaN in either argument is passed on, as JavaScript does. */
static double lesser_of(double a, double b) { return a < b || a != a ? a : b; }
static double greater_of(double a, double b) { return a > b || a != a ? a : b; }
static double unless_nan_or_zero(double a, double otherwise) { return a < 0 || a > 0 ? a : otherwise; }

/* The gradient goes along as one more row, which solves the lower triangle for it. */
static int factor_with(STEP_SPACE step_state *s, double damping, double ridge, int has_held) {
  const int count = s->moving_count;
  copy_system(s->factored, s->normal, s->moving, count);
  for (int a = 0; a < count; a++) {
    const int i = s->moving[a];
    s->factored[FACTORED(a, a)] = s->factored[FACTORED(a, a)] * (1 + ridge) + damping * s->scale[i] * s->scale[i];
    for (int j = 0; has_held && j < FREE; j++)
      s->factored[FACTORED(count, a)] += s->delta[j] * s->normal[j < i ? TRIANGLE(i) + j : TRIANGLE(j) + i];
  }
  return cholesky(s->factored, count, count + 1);
}

/* Solves for the moving parameters; if `has_held`, given the others' steps. Returns bᵀA⁻¹b of the system Aδ = b. */
static double solve_step(STEP_SPACE step_state *s, double damping, int has_held) {
  const int count = s->moving_count;
  s->factored_damping = damping;
  for (int a = 0; has_held && a < count; a++) s->delta[s->moving[a]] = 0;
  double ridge = RIDGE, reduction = 0;
  while (!factor_with(s, damping, ridge, has_held) && ridge < 1) ridge *= RIDGE_GROWTH;
  for (int a = 0; a < count; a++) {
    s->work[a] = -s->factored[FACTORED(count, a)];
    reduction += s->work[a] * s->work[a];
  }
  solve_upper(s->factored, count, s->work);
  for (int a = 0; a < count; a++) s->delta[s->moving[a]] = s->work[a];
  return reduction;
}

/* |Dv| */
static double scaled_length(STEP_SPACE const step_state *s, STEP_SPACE const double *vector) {
  double squares = 0;
  for (int j = 0; j < FREE; j++) squares += s->scale[j] * vector[j] * (s->scale[j] * vector[j]);
  return sqrt(squares);
}

/* δᵀJᵀr, half the rate at which the cost changes along the step. */
static double slope_along_step(STEP_SPACE const step_state *s) {
  double slope = 0;
  for (int j = 0; j < FREE; j++) slope += s->delta[j] * s->normal[TRIANGLE(FREE) + j];
  return slope;
}

/* |r|² − |r + Jδ|² */
static double predicted_reduction(STEP_SPACE const step_state *s) {
  double curvature = 0;
  for (int i = 0; i < FREE; i++) {
    double sum = 0;
    for (int j = 0; j < i; j++) sum += s->normal[TRIANGLE(i) + j] * s->delta[j];
    curvature += s->delta[i] * (2 * sum + s->normal[DIAGONAL(i)] * s->delta[i]);
  }
  return -2 * slope_along_step(s) - curvature;
}

/* The undamped step, holding the parameters that have no effect or that press on a bound. Returns `attainable`. */
static double gauss_newton_step(STEP_SPACE step_state *s) {
  s->moving_count = 0;
  for (int j = 0; j < FREE; j++) {
    const double slope = s->normal[TRIANGLE(FREE) + j];
    const int presses = (s->at[j] <= s->lower[j] && slope >= 0) || (s->at[j] >= s->upper[j] && slope <= 0);
    if (!presses && s->normal[DIAGONAL(j)] > 0) s->moving[s->moving_count++] = j;
    s->delta[j] = 0;
  }
  const double attainable = solve_step(s, 0, 0);
  s->inflation = 1;
  for (int a = 0; a < s->moving_count; a++) {
    const double inflation =
        s->normal[DIAGONAL(s->moving[a])] * s->factored[FACTORED(a, a)] * s->factored[FACTORED(a, a)];
    s->inflation = inflation > s->inflation ? inflation : s->inflation;
  }
  return attainable;
}

/* Newton's step on 1/|Dδ(λ)| = 1/Δ, which is nearly linear in λ and never overshoots from below. */
static double next_damping(STEP_SPACE step_state *s, double length) {
  for (int a = 0; a < s->moving_count; a++) {
    const int j = s->moving[a];
    s->work[a] = s->scale[j] * s->scale[j] * s->delta[j] / length;
  }
  return s->factored_damping + (length - s->radius) / s->radius / solve_lower(s->factored, s->moving_count, s->work);
}

/* Damps the Gauss-Newton step, of this `length`, until it is about as long as the radius. Returns λ. */
static double shorten_step(STEP_SPACE step_state *s, double length) {
  if (length <= UNDAMPED_REACH * s->radius) return 0;
  double squares = 0;
  for (int a = 0; a < s->moving_count; a++) {
    const double slope = s->normal[TRIANGLE(FREE) + s->moving[a]] / s->scale[s->moving[a]];
    squares += slope * slope;
  }
  double low = unless_nan_or_zero(next_damping(s, length), 0), high = sqrt(squares) / s->radius;
  double damping = unless_nan_or_zero(lesser_of(high, greater_of(low, s->damping)), LEAST_DAMPING_FRACTION * high);
  for (int tries = 0; tries < MOST_DAMPING_ROUNDS; tries++) {
    solve_step(s, damping, 0);
    length = scaled_length(s, s->delta);
    if (fabs(length - s->radius) <= RADIUS_TOLERANCE * s->radius) break;
    if (length > s->radius) low = damping;
    else high = damping;
    damping = next_damping(s, length);
    if (!(damping > low && damping < high)) damping = greater_of(LEAST_DAMPING_FRACTION * high, sqrt(low * high));
  }
  return s->factored_damping;
}

/* Brings the step inside the box: walk towards it until a bound is met, hold that parameter there, and solve again for
 * the others. Each leg lowers the model. Writes the end point to `trial`, and returns whether a bound was met. */
static int confine_step(STEP_SPACE step_state *s, STEP_SPACE const double *lower, STEP_SPACE const double *upper) {
  const int moving_at_first = s->moving_count;
  for (int j = 0; j < FREE; j++) {
    s->reached[j] = 0;
    s->trial[j] = s->at[j];
  }
  for (;;) {
    int first = -1;
    double fraction = 1;
    for (int a = 0; a < s->moving_count; a++) {
      const int j = s->moving[a];
      const double end = s->at[j] + s->delta[j];
      if (!(end < lower[j] || end > upper[j])) continue;
      const double bound = end < lower[j] ? lower[j] : upper[j];
      const double room = (bound - s->at[j] - s->reached[j]) / (s->delta[j] - s->reached[j]);
      if (first >= 0 && room >= fraction) continue;
      first = a;
      fraction = unless_nan_or_zero(lesser_of(1, room), 0);
    }
    if (first < 0) break;
    const int held = s->moving[first];
    s->trial[held] = s->at[held] + s->delta[held] < lower[held] ? lower[held] : upper[held];
    for (int j = 0; j < FREE; j++) s->reached[j] += fraction * (s->delta[j] - s->reached[j]);
    s->reached[held] = s->trial[held] - s->at[held];
    for (int j = 0; j < FREE; j++) s->delta[j] = s->reached[j];
    s->moving_count--;
    for (int a = first; a < s->moving_count; a++) s->moving[a] = s->moving[a + 1];
    solve_step(s, s->factored_damping, 1);
  }
  for (int a = 0; a < s->moving_count; a++) s->trial[s->moving[a]] += s->delta[s->moving[a]];
  for (int j = 0; j < FREE; j++) s->delta[j] = s->trial[j] - s->at[j];
  return s->moving_count < moving_at_first;
}
