/* The first steps of a fit in single precision, which takes half the time. They are steps of kernels/step/, given other
 * normal equations. At any trouble the fit begins again, so a hard fit goes just as it would without them. They never
 * end a fit. The numbers below are our own, and change only the time and the path. */

#define SINGLE_EPSILON 0x1p-23
/* Sums of squares must lie between this and its inverse, well inside the range of floats. */
#define SINGLE_RANGE 1e28
/* Rounding JᵀJ changes a step by 1% at this inflation. */
#define MOST_SINGLE_INFLATION 1e5
#define MOST_SINGLE_ITERATIONS 30
/* So many values of a Jacobian may be kept. Sums of floats over more would also lose too many digits. */
#define MOST_SINGLE_VALUES (1 << 24)
/* One evaluation in double precision mostly ends a fit if the steps after it add up to so many tolerances. The step's
 * ERROR_SLACK allows up to 30, but less for a parameter whose error is a good part of its value. */
#define HAND_OVER_TOLERANCES 4
/* The roundoff is a bound, and the cost's true error is far below it. The gradient leads on down to this fraction. */
#define HAND_OVER_ROUNDOFF 1e-3
/* JᵀJ is used again if the next step should change its diagonal by less than this fraction. Convergence then slows to
 * about this rate, and noise in the data seldom allows a much better one. Of 0.005 to 0.15, this was the fastest on
 * fits of 1, 5 and 15 peaks. */
#define SETTLED_CHANGE 0.03

typedef struct {
  single_scratch scratch;
  /* At the start that fits share. */
  double first_normal[NORMAL_SIZE];
  int first_spacing;
  /* The greatest relative change in the diagonal of JᵀJ, per unit of the length |Dδ| of the step that made it. */
  double drift;
  int is_settled;
  /* The most that double precision may find the cost to be. */
  double ceiling;
} single_start;

INLINE int suits_single_precision(int stride) { return stride <= MOST_SINGLE_VALUES / COLUMNS; }

/* In vectors: the spectrum's points, and then the rows at its start. */
INLINE long single_room(int stride) {
  const long vectors = single_vectors(suits_single_precision(stride) ? stride : MOST_SINGLE_VALUES / COLUMNS);
  return vectors * (sizeof(single_points) / sizeof(fvec) + (IS_QUADRATIC ? COLUMNS : 0));
}

INLINE int have_same_axes(const spectrum_layout *a, const spectrum_layout *b) {
  return a->points == b->points && a->axes == b->axes;
}

/* Spectra with the same axes, weights and start have the same Jacobian there. */
static int have_same_rows(const fit_problem *a, const fit_problem *b, const spectrum_layout *layouts) {
  const spectrum_layout *first = layouts + (long)a->spectrum, *second = layouts + (long)b->spectrum;
  return IS_QUADRATIC && have_same_axes(first, second) && first->weight == second->weight &&
         !__builtin_memcmp(a->start, b->start, sizeof a->start);
}

INLINE int is_in_single_range(double square) { return square > 1 / SINGLE_RANGE && square < SINGLE_RANGE; }

/* A column may be zero only where it is in double precision too: `silenced_by` is as for `doubts_of`. */
static int is_served_by_single(const step_state *s, double trial_cost, const int *silenced_by) {
  if (!is_in_single_range(trial_cost) || !s->has_point || !(s->inflation < MOST_SINGLE_INFLATION)) return 0;
  for (int j = 0; j < FREE; j++) {
    const int is_idle = s->lower[j] == s->upper[j] || (silenced_by[j] >= 0 && s->at[silenced_by[j]] == 0);
    if (!is_in_single_range(s->normal[DIAGONAL(j)]) && !is_idle) return 0;
  }
  return s->wants != WANTS_NOTHING || s->termination == ENDED_ROUNDING || s->termination == ENDED_TOLERANCE;
}

/* With s the distance in standard errors, q = s / last s and f = q / (1 − q) as in `is_within_tolerance`:
 * f·q·s < 4·tolerance, so the next point should be near enough; or attainable < roundoff / 1000 and also
 * < roundoff² / cost, which is about what the residuals' rounding alone gives; or the step sees no more progress. */
static int is_ready_for_double(const step_state *s, double tolerance) {
  const double rate = s->distance < s->last_distance ? s->distance / s->last_distance : 1;
  const double left_over = rate < 0.5 ? greater_of(LEAST_LEFT_OVER, rate / (1 - rate)) : 1;
  const double attainable = s->distance * s->distance * s->cost / s->freedom;
  return s->wants != WANTS_NORMAL || left_over * rate * s->distance < HAND_OVER_TOLERANCES * tolerance ||
         attainable < s->cost_roundoff * lesser_of(HAND_OVER_ROUNDOFF, s->cost_roundoff / s->cost);
}

/* Goes on from `trial` with a kernel of another precision, whose costs cannot be compared with those so far. */
static void change_kernel(step_state *s) {
  const int is_stepping = s->wants == WANTS_NORMAL;
  s->iterations += is_stepping;
  s->last_distance = is_stepping && s->is_full_step ? s->distance : 0;
  s->has_point = s->was_rejected = 0;
  s->wants = WANTS_NORMAL;
}

/* Writes the normal equations at the start of the batch's fit with this `number`. */
static void single_first_normal(single_start *start, const fit_batch *batch, long number, single_points *points,
                                double *table, double *normal) {
  const fit_problem *const problem = batch->problems + number;
  const spectrum_layout *const layout = batch->layouts + (long)problem->spectrum;
  const int vectors = single_vectors(layout->points);
  const int follows_alike = number > 0 && have_same_axes(layout, batch->layouts + (long)problem[-1].spectrum);
  narrow_points(layout, batch->values, !follows_alike, points);
  fvec *const kept = (fvec *)(points + vectors);
  if (number > 0 && have_same_rows(problem, problem - 1, batch->layouts)) {
    __builtin_memcpy(normal, start->first_normal, sizeof start->first_normal);
    single_normal(0, points, vectors, NO_CURVATURE, kept, &start->scratch, table, normal);
    start->scratch.spacing = start->first_spacing;
    return;
  }
  const int is_shared = number + 1 < batch->orders->count && have_same_rows(problem, problem + 1, batch->layouts);
  single_normal(problem->start, points, vectors, 1, is_shared ? kept : 0, &start->scratch, table, normal);
  start->first_spacing = CAN_THIN ? spacing_within(start->scratch.thin.squares, FIRST_THINNING_ERROR) : 1;
  start->scratch.spacing = start->first_spacing;
  if (is_shared) __builtin_memcpy(start->first_normal, normal, sizeof start->first_normal);
}

static double greatest_change(const double *before, const double *after) {
  double greatest = 0;
  for (int j = 0; j < FREE; j++) {
    const double change = fabs(after[DIAGONAL(j)] - before[DIAGONAL(j)]) / after[DIAGONAL(j)];
    greatest = change > greatest ? change : greatest;
  }
  return greatest;
}

/* Takes one step, and returns the fit's next stage. `normal` must last from one call to the next. */
static int step_in_single(step_state *s, single_start *start, const fit_batch *batch, long number,
                          single_points *points, double *table, double *normal) {
  const int vectors = single_vectors(batch->layouts[(long)batch->problems[number].spectrum].points);
  if (!s->has_point) single_first_normal(start, batch, number, points, table, normal);
  else if (start->is_settled) single_normal(s->trial, points, vectors, NO_CURVATURE, 0, &start->scratch, table, normal);
  else single_thinned_normal(s->trial, points, vectors, &start->scratch, table, normal);
  step_add_priors(s, batch->priors, batch->orders->prior_count, normal);
  if (!s->has_point) start->drift = INF;
  else if (!start->is_settled) start->drift = greatest_change(s->normal, normal) / s->step_length;
  step_settings settings = batch->settings;
  settings.tolerance = 0;
  settings.epsilon = SINGLE_EPSILON;
  if (settings.max_iterations > MOST_SINGLE_ITERATIONS) settings.max_iterations = MOST_SINGLE_ITERATIONS;
  step_advance(s, normal, settings);

  if (!is_served_by_single(s, normal[NORMAL_SIZE - 1], quantity_pattern)) return BEGINS_AGAIN;
  if (is_ready_for_double(s, batch->settings.tolerance)) {
    start->ceiling = s->cost + s->cost_roundoff;
    change_kernel(s);
    return HANDED_OVER;
  }
  /* Priors would be added to the old JᵀJ a second time. */
  const int can_reuse = s->is_full_step && s->last_distance > 0 && batch->orders->prior_count == 0;
  start->is_settled = can_reuse && start->drift * s->step_length < SETTLED_CHANGE;
  return IN_SINGLE;
}
