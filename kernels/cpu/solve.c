/* Takes a batch of fits to their ends, one after another, with the step of kernels/step/. The generator defines
 * TABLE_SIZE, QUANTITY_VALUES, IS_QUADRATIC, HAS_SINGLE_START and `quantity_pattern`, and writes the three functions
 * that are declared here. */

/* The `signal` of `step_begin`. */
static double sum_signal(const double *measured, const double *weight, int points);
/* Writes the model and the residuals on a scale where the noise is even, and returns chi-square. */
static double even_out(const double *axis0, const double *measured, const double *weight, int points, double *model,
                       double *residuals);
static void one_quantities(const double *restrict parameters, double *restrict result, double *restrict table);

/* `sum_up_residuals` reads this far past a curve's end. */
#define CURVE_MARGIN (2 * LANES)
/* A last step this short, in standard errors, changes no residual by more than that fraction of the noise. The
 * residuals from before it then serve for their sums, which saves a curve. */
#define NEGLIGIBLE_DISTANCE 3e-3

typedef struct {
  vec work[WORK_SIZE / LANES];
  step_state state;
  double table[TABLE_SIZE], normal[NORMAL_SIZE], quantities[QUANTITY_VALUES];
#if HAS_SINGLE_START
  single_start single;
#endif
  /* Whether the best point's JᵀJ is from narrowed-products.c. */
  int has_narrowed_normal;
  /* Two curves, and then the `single_room`. */
  vec curves[];
} solver_memory;

INLINE long curve_room(int longest) { return longest + CURVE_MARGIN; }

INLINE int was_last_kept(const solver_memory *m) {
  return m->normal[NORMAL_SIZE - 1] == m->state.normal[NORMAL_SIZE - 1];
}

static void begin_fit(solver_memory *m, const fit_batch *batch, long number, const spectrum_layout *layout) {
  const double signal = sum_signal(batch->values + layout->measured, batch->values + layout->weight, layout->points);
  step_begin(&m->state, batch->problems + number, layout->points, signal);
  m->has_narrowed_normal = 0;
}

static void normal_at_trial(solver_memory *m, const fit_batch *batch, const spectrum_layout *layout, int is_narrowed) {
  double *const residuals = (double *)m->curves + curve_room(batch->orders->longest);
  one_normal(m->state.trial, layout, batch->values, m->normal, m->work, m->table, IS_QUADRATIC ? residuals : 0,
             is_narrowed);
  step_add_priors(&m->state, batch->priors, batch->orders->prior_count, m->normal);
}

static void step_in_double(solver_memory *m, const fit_batch *batch, const spectrum_layout *layout, int is_narrowed) {
  step_state *const s = &m->state;
  const int prior_count = batch->orders->prior_count;
  if (s->wants == WANTS_COST) {
    /* With no residuals the last step has no length. */
    double cost = 0;
    if (s->cost > 0) one_cost(s->trial, layout, batch->values, &cost, m->work, m->table, 0, 0);
    step_close(s, cost + step_prior_cost(s, batch->priors, prior_count));
    return;
  }
  normal_at_trial(m, batch, layout, is_narrowed);
  step_advance(s, m->normal, batch->settings);
  if (was_last_kept(m)) m->has_narrowed_normal = is_narrowed;
}

/* Evaluates the model at most once, and returns the fit's next stage. */
static int go_on(solver_memory *m, const fit_batch *batch, long number, const spectrum_layout *layout, int stage) {
  if (stage == NOT_BEGUN || stage == BEGINS_AGAIN) begin_fit(m, batch, number, layout);
#if HAS_SINGLE_START
  const int has_single_start = batch->orders->takes_shortcuts && suits_single_precision(layout->stride);
  if (stage == IN_SINGLE || (stage == NOT_BEGUN && has_single_start)) {
    single_points *const points = (single_points *)((double *)m->curves + 2 * curve_room(batch->orders->longest));
    return step_in_single(&m->state, &m->single, batch, number, points, m->table, m->normal);
  }
#endif
  int is_narrowed = 0;
#if CAN_NARROW
  is_narrowed = stage == HANDED_OVER && may_narrow(&m->state, batch->settings.tolerance);
#endif
  step_in_double(m, batch, layout, is_narrowed);
#if HAS_SINGLE_START
  /* Single precision misled. */
  if (stage == HANDED_OVER && !(m->state.has_point && m->state.cost <= m->single.ceiling)) return BEGINS_AGAIN;
  /* That the last step in single precision made no progress says nothing of double precision. */
  if (stage == HANDED_OVER && m->state.wants == WANTS_NOTHING && m->state.termination == ENDED_ROUNDING)
    change_kernel(&m->state);
#endif
  return IN_DOUBLE;
}

static void finish_fit(solver_memory *m, const fit_batch *batch, const spectrum_layout *layout, fit_outcome *outcome) {
  step_state *const s = &m->state;
  one_quantities(s->trial, m->quantities, m->table);
  for (;;) {
    step_finish(s, quantity_pattern, m->quantities, outcome);
#if CAN_NARROW
    if (is_served_by_narrowed(s, outcome)) return;
#endif
    if (!m->has_narrowed_normal) return;
    normal_at_trial(m, batch, layout, m->has_narrowed_normal = 0);
    __builtin_memcpy(s->normal, m->normal, sizeof s->normal);
  }
}

static void measure_residuals(solver_memory *m, const fit_batch *batch, const spectrum_layout *layout,
                              fit_outcome *outcome) {
  const step_state *const s = &m->state;
  const int is_plain = IS_QUADRATIC && batch->orders->prior_count == 0;
  outcome->chi2 = is_plain ? s->cost : NAN;
  if (!batch->orders->measures_residuals || !isfinite(s->cost)) {
    for (int i = 0; i < RESIDUAL_SUMS; i++) outcome->residual_sums[i] = NAN;
    return;
  }
  const double *const measured = batch->values + layout->measured, *const weight = batch->values + layout->weight;
  double *const model = (double *)m->curves, *const residuals = model + curve_room(batch->orders->longest);
  if (batch->orders->takes_shortcuts && is_plain && was_last_kept(m) && s->distance < NEGLIGIBLE_DISTANCE) {
    /* These residuals are the model less the data. The sums do not depend on that sign. */
    for (int i = 0; i < layout->points; i += LANES)
      store(model + i, load(residuals + i) + load(weight + i) * load(measured + i));
  } else {
    one_curve(s->trial, layout, batch->values, model, m->work, m->table, 0, 0);
    const double chi2 = even_out(model, measured, weight, layout->points, model, residuals);
    if (!is_plain) outcome->chi2 = chi2;
  }
  sum_up_residuals(model, residuals, layout->points, (residual_sums *)outcome->residual_sums);
}

/* Returns what is left of `budget`. It stays out of line, so that no arithmetic moves past the change of rounding mode.
 */
static __attribute__((noinline)) double solve_some(solver_memory *m, const fit_batch *batch, double budget) {
  batch_orders *const orders = batch->orders;
  step_state *const s = &m->state;
  for (; orders->finished < orders->count; orders->finished++, orders->stage = NOT_BEGUN) {
    const long number = orders->finished;
    const spectrum_layout *const layout = batch->layouts + (long)batch->problems[number].spectrum;
    for (; orders->stage != IN_DOUBLE || s->wants != WANTS_NOTHING; budget -= layout->stride + 1) {
      if (budget <= 0) return budget;
      orders->stage = go_on(m, batch, number, layout, orders->stage);
    }
    finish_fit(m, batch, layout, batch->outcomes + number);
    __builtin_memcpy(batch->normals + number * NORMAL_SIZE, s->has_point ? s->normal : m->normal, sizeof s->normal);
    measure_residuals(m, batch, layout, batch->outcomes + number);
  }
  return budget;
}

/* The scratch memory, in doubles, for spectra of up to this padded length. */
EXPORT double fitmill_solver_room(int longest) {
  long room = 8 + sizeof(solver_memory) / 8 + 2 * curve_room(longest);
#if HAS_SINGLE_START
  room += LANES * single_room(longest);
#endif
  return room;
}

/* Goes on with the batch until the model has been evaluated at `budget` points. Where it pauses changes no result. */
EXPORT double fitmill_solve(batch_orders *orders, const fit_problem *problems, const double *priors,
                            const spectrum_layout *layouts, const double *values, fit_outcome *outcomes,
                            double *normals, double *scratch, double budget) {
  const unsigned long mode = flush_subnormals();
  const double most_iterations = orders->max_iterations < __INT_MAX__ ? orders->max_iterations : __INT_MAX__;
  const step_settings settings = {orders->tolerance, DOUBLE_EPSILON, most_iterations, orders->is_relative,
                                  IS_QUADRATIC};
  budget = solve_some(aligned(scratch),
                      &(fit_batch){orders, problems, layouts, values, priors, outcomes, normals, settings}, budget);
  restore_subnormals(mode);
  return budget;
}
