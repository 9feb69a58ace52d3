/* The Levenberg-Marquardt method in its trust-region form: J. J. Moré, "The Levenberg-Marquardt algorithm:
 * implementation and theory", Lecture Notes in Mathematics 630 (1978). It is the algorithm of solvers/descent.ts,
 * step for step. That file gives the reason for each number below, under the same name.
 *
 * The ways of stopping are our own. They rest on s = √(attainable / (cost / freedom)), the Gauss-Newton step's length
 * in standard errors, where `attainable` is that step's cost reduction. */

#define ACCEPTED_GAIN 1e-4
#define POOR_GAIN 0.25
#define LEAST_SHRINK_FACTOR 0.1
#define GREATEST_SHRINK_FACTOR 0.5
#define GOOD_GAIN 0.75
#define GROWTH_FACTOR 2
#define FIRST_APPROACH 0.9
#define ERROR_SLACK 30
#define LAST_REDUCTION 10
#define LEAST_LEFT_OVER 0.03
#define MOST_LEFT_OVER 10
#define CONTRACTING_RATE 0.9
#define FAST_CONTRACTION 10
#define PREDICTABLE_REDUCTION 2e-9
#define AS_SOLVED 1e-6
#define WIDENING_FACTOR 10
#define MOST_WIDENINGS 100
#define HARMLESS_STALL 0.01
#define HARMLESS_ROUNDOFFS 100
#define UNDERFLOWING 1e-280
#define DOUBLE_EPSILON 0x1p-52

/* Sets `trial`, and says whether a bound was in the way. A first approach to a bound stops short of it. */
static int set_trial(STEP_SPACE step_state *s) {
  int is_clear = 1;
  for (int j = 0; j < FREE; j++) {
    const double reach = s->at[j] + s->delta[j] / FIRST_APPROACH;
    if (!(reach > s->lower[j] && reach < s->upper[j]) || s->has_neared_bound[j]) is_clear = 0;
    s->trial[j] = s->at[j] + s->delta[j];
  }
  if (is_clear) {
    for (int j = 0; j < FREE; j++) s->delta[j] = s->trial[j] - s->at[j];
    return 0;
  }
  for (int j = 0; j < FREE; j++) {
    const double fraction = s->has_neared_bound[j] ? 0 : 1 - FIRST_APPROACH, lower = s->lower[j], upper = s->upper[j];
    s->box_lower[j] = isfinite(lower) ? lower + fraction * (s->at[j] - lower) : lower;
    s->box_upper[j] = isfinite(upper) ? upper - fraction * (upper - s->at[j]) : upper;
  }
  const int hits_bound = confine_step(s, s->box_lower, s->box_upper);
  for (int j = 0; j < FREE; j++)
    s->has_neared_bound[j] = s->trial[j] <= s->box_lower[j] || s->trial[j] >= s->box_upper[j];
  return hits_bound;
}

static void move_to_trial(STEP_SPACE step_state *restrict s, STEP_SPACE const double *restrict normal,
                          int is_relative) {
  for (int i = 0; i < NORMAL_SIZE; i++) s->normal[i] = normal[i];
  s->cost = normal[NORMAL_SIZE - 1];
  for (int j = 0; j < FREE; j++) {
    s->at[j] = s->trial[j];
    if (s->normal[DIAGONAL(j)] < UNDERFLOWING) s->normal[DIAGONAL(j)] = 0;
    double weight = sqrt(s->normal[DIAGONAL(j)]);
    if (is_relative) weight = s->start[j] == 0 ? weight / sqrt(s->cost) : 1 / fabs(s->start[j]);
    s->scale[j] = weight > s->scale[j] ? weight : s->scale[j];
  }
}

/* Resizes the region by the gain ratio ρ, the actual cost reduction over the predicted one (Moré, section 7).
 * Returns whether to keep the step. */
static int judge_step(STEP_SPACE step_state *s, double reduction) {
  /* Below its roundoff the cost cannot tell better from worse, but the gradient still can. */
  const int is_below_roundoff = s->is_full_step && s->predicted <= s->cost_roundoff && reduction >= -s->cost_roundoff;
  const double gain_ratio = is_below_roundoff ? 1 : reduction / s->predicted;
  if (gain_ratio < POOR_GAIN) {
    /* The minimum of the parabola through the old cost, its slope and the new cost. */
    const double fraction = unless_nan_or_zero(s->step_slope / (2 * s->step_slope + reduction), 0);
    s->radius = lesser_of(s->radius, s->step_length) *
                lesser_of(GREATEST_SHRINK_FACTOR, greater_of(LEAST_SHRINK_FACTOR, fraction));
    s->was_rejected = 1;
  } else {
    if (gain_ratio > GOOD_GAIN) s->radius = greater_of(s->radius, GROWTH_FACTOR * s->step_length);
    if (reduction > s->cost_roundoff) s->was_rejected = 0;
  }
  const int is_kept = gain_ratio > ACCEPTED_GAIN;
  s->last_distance = is_kept && s->is_full_step ? s->distance : 0;
  return is_kept;
}

/* With e the length of the residuals' error, from rounding the model and the parameters, |r + e|² − |r|² is at most
 * 2·|r|·e + e². We allow twice the e², and four units in the last place for the sum itself. */
static double cost_roundoff(STEP_SPACE const step_state *s, double epsilon) {
  double squares = 0;
  for (int j = 0; j < FREE; j++) squares += s->normal[DIAGONAL(j)] * s->at[j] * s->at[j];
  const double rounding = sqrt(epsilon * epsilon * s->signal + DOUBLE_EPSILON * DOUBLE_EPSILON * squares);
  return 2 * rounding * (sqrt(s->cost) + rounding) + 4 * DOUBLE_EPSILON * s->cost;
}

/* Steps that keep shrinking at the rate q = s / last s add up to f = q / (1 − q) times this one. That is negligible if
 * f·s ≤ tolerance, or if all of these hold: f·s ≤ 30·tolerance, attainable ≤ (10·tolerance)²·cost, and
 * f·|δⱼ| ≤ tolerance·|xⱼ| for every parameter. */
static int is_within_tolerance(STEP_SPACE const step_state *s, double tolerance) {
  const double rate = s->distance / s->last_distance;
  const double left_over = rate < 1 ? lesser_of(MOST_LEFT_OVER, greater_of(LEAST_LEFT_OVER, rate / (1 - rate))) : 1;
  if (s->distance * left_over <= tolerance) return 1;
  if (!(s->distance * left_over <= ERROR_SLACK * tolerance)) return 0;
  if (s->distance > LAST_REDUCTION * tolerance * sqrt(s->freedom)) return 0;
  for (int j = 0; j < FREE; j++)
    if (fabs(s->delta[j]) * left_over > tolerance * fabs(s->at[j])) return 0;
  return 1;
}

/* Leaves the answer in `trial` too, where the fixed parameters follow it. */
static int end_descent(STEP_SPACE step_state *s, int termination) {
  for (int j = 0; j < FREE; j++) s->trial[j] = s->at[j];
  s->termination = termination;
  return WANTS_NOTHING;
}

/* Takes the cost at the end of the last step. */
static void step_close(STEP_SPACE step_state *s, double cost) {
  if (cost <= s->cost + s->cost_roundoff) {
    for (int j = 0; j < FREE; j++) s->at[j] = s->trial[j];
    s->cost = cost;
  }
  s->wants = end_descent(s, ENDED_TOLERANCE);
}

/* Sets `trial` and returns what is wanted there. */
static int propose_step(STEP_SPACE step_state *s, step_settings settings) {
  const double attainable = gauss_newton_step(s), full_length = scaled_length(s, s->delta);
  s->cost_roundoff = cost_roundoff(s, settings.epsilon);
  if (!isfinite(attainable)) return end_descent(s, ENDED_STALLED);
  s->distance = attainable == 0 ? 0 : sqrt(attainable * s->freedom / s->cost);

  if (is_within_tolerance(s, settings.tolerance)) {
    const int hits_bound = confine_step(s, s->lower, s->upper);
    /* attainable, roundoff < 2e-9·cost and s < last s / 10: so short a step ends where the linear model says. */
    const double negligible = PREDICTABLE_REDUCTION * s->cost;
    const int is_linear = !hits_bound && settings.is_quadratic && s->last_distance > FAST_CONTRACTION * s->distance;
    if (!(is_linear && attainable < negligible && s->cost_roundoff < negligible)) return WANTS_COST;
    step_close(s, s->cost - attainable);
    return WANTS_NOTHING;
  }
  /* attainable ≤ roundoff and s ≥ 0.9·last s: neither the cost nor the gradient shows any more progress. */
  const int is_contracting = s->last_distance == 0 || s->distance < CONTRACTING_RATE * s->last_distance;
  if (attainable <= s->cost_roundoff && !is_contracting) return end_descent(s, ENDED_ROUNDING);
  if (s->iterations >= settings.max_iterations) return end_descent(s, ENDED_ITERATION_LIMIT);

  for (int attempt = 0; attempt < MOST_WIDENINGS; attempt++) {
    s->damping = shorten_step(s, full_length);
    const int hits_bound = set_trial(s);
    s->is_full_step = s->damping == 0 && !hits_bound;
    s->step_length = scaled_length(s, s->delta);
    s->step_slope = slope_along_step(s);
    /* A full step's cost reduction is known, unless the step was so short that rounding the parameters changed it. */
    const int is_as_solved = s->is_full_step && fabs(attainable + s->step_slope) < AS_SOLVED * attainable;
    s->predicted = is_as_solved ? attainable : predicted_reduction(s);
    if (s->predicted > s->cost_roundoff || (s->is_full_step && s->predicted > 0)) return WANTS_NORMAL;
    if (s->damping == 0 && hits_bound && s->step_length > 0 && s->predicted > 0) {
      /* A parameter is within rounding of its bound: put it there. */
      s->is_full_step = 1;
      return WANTS_NORMAL;
    }
    if (s->was_rejected || s->damping == 0) break;
    /* The step is too short to show in the cost, and no longer one has failed. */
    s->radius *= WIDENING_FACTOR;
    gauss_newton_step(s);
  }
  /* predicted ≤ roundoff for every step left to try. That is a minimum if s ≤ 0.01 or attainable ≤ 100·roundoff. But s
   * may be small only because the standard errors are vast, so also |Dδ| ≤ |Dx| for the parameters x. */
  const int is_near = s->distance <= HARMLESS_STALL || attainable <= HARMLESS_ROUNDOFFS * s->cost_roundoff;
  return end_descent(s, is_near && full_length <= scaled_length(s, s->at) ? ENDED_ROUNDING : ENDED_STALLED);
}

static void step_begin(STEP_SPACE step_state *s, STEP_SPACE const fit_problem *problem, int points, double signal) {
  for (int j = 0; j < PARAMETERS; j++) s->trial[j] = problem->start[j];
  for (int j = 0; j < FREE; j++) {
    s->at[j] = s->start[j] = problem->start[j];
    s->lower[j] = problem->lower[j];
    s->upper[j] = problem->upper[j];
    s->scale[j] = 0;
    s->has_neared_bound[j] = 0;
  }
  s->signal = signal;
  s->prior_strength = problem->prior_strength;
  s->freedom = points > FREE ? points - FREE : 1;
  s->cost = NAN;
  s->inflation = INFINITY;
  s->radius = s->damping = s->distance = s->last_distance = 0;
  s->iterations = s->has_point = s->was_rejected = 0;
  s->wants = WANTS_NORMAL;
}

/* Takes [J r]ᵀ[J r] at `trial`, keeps or rejects the step that led there, and proposes the next. */
static void step_advance(STEP_SPACE step_state *s, STEP_SPACE const double *normal, step_settings settings) {
  /* A point whose derivatives are not finite is as useless as one whose cost is not. */
  double trace = 0;
  for (int j = 0; j <= FREE; j++) trace += normal[DIAGONAL(j)];
  const double cost = isfinite(trace) ? normal[NORMAL_SIZE - 1] : INFINITY;
  if (s->has_point) {
    s->iterations++;
    if (judge_step(s, s->cost - cost)) move_to_trial(s, normal, settings.is_relative);
  } else if (isfinite(cost)) {
    move_to_trial(s, normal, settings.is_relative);
    s->has_point = 1;
    if (s->radius == 0) s->radius = settings.is_relative ? 1 : sqrt(cost);
  } else {
    s->wants = end_descent(s, ENDED_NOT_FINITE);
    return;
  }
  s->wants = propose_step(s, settings);
}
