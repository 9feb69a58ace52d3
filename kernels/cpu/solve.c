/* Takes a batch of fits to their ends, one after another, with the step of kernels/step/. The generator defines
 * TABLE_SIZE, QUANTITY_VALUES and `quantity_pattern`, and writes the three functions that are declared here. */

/* The `signal` of `step_begin`. */
static double sum_signal(const double *measured, const double *weight, int points);
/* Writes the model and the residuals on a scale where the noise is even, and returns chi-square. */
static double even_out(const double *axis0, const double *measured, const double *weight, int points, double *model,
                       double *residuals);
static void one_quantities(const double *restrict parameters, double *restrict result, double *restrict table);

/* Laid out as in resident-solver.ts. The last two say how far the batch has come, and are updated. */
typedef struct {
  double count, tolerance, max_iterations, is_relative, prior_count, measures_residuals, takes_shortcuts, longest;
  double finished, is_under_way;
} batch_orders;

typedef struct {
  vec work[WORK_SIZE / LANES];
  double table[TABLE_SIZE], normal[NORMAL_SIZE], quantities[QUANTITY_VALUES];
  step_state state;
  /* Two curves, each with CURVE_MARGIN to spare. */
  vec curves[];
} solver_memory;

#define CURVE_MARGIN (2 * LANES)

/* What the functions below need to know of the fit that is under way. */
typedef struct {
  solver_memory *memory;
  const batch_orders *orders;
  const spectrum_layout *layout;
  const double *values, *priors;
  step_settings settings;
} current_fit;

static void take_one_step(const current_fit *fit) {
  solver_memory *const m = fit->memory;
  step_state *const s = &m->state;
  const int prior_count = fit->orders->prior_count;
  if (s->wants == WANTS_COST) {
    double cost;
    one_cost(s->trial, fit->layout, fit->values, &cost, m->work, m->table);
    step_close(s, cost + step_prior_cost(s, fit->priors, prior_count));
    return;
  }
  one_normal(s->trial, fit->layout, fit->values, m->normal, m->work, m->table);
  step_add_priors(s, fit->priors, prior_count, m->normal);
  step_advance(s, m->normal, fit->settings);
}

static void measure_residuals(const current_fit *fit, fit_outcome *outcome) {
  solver_memory *const m = fit->memory;
  const spectrum_layout *const layout = fit->layout;
  const int is_plain = IS_QUADRATIC && fit->orders->prior_count == 0;
  outcome->chi2 = is_plain ? outcome->cost : NAN;
  if (!fit->orders->measures_residuals || !isfinite(outcome->cost)) {
    for (int i = 0; i < RESIDUAL_SUMS; i++) outcome->residual_sums[i] = NAN;
    return;
  }
  double *const model = (double *)m->curves, *const residuals = model + layout->stride + CURVE_MARGIN;
  one_curve(m->state.trial, layout, fit->values, model, m->work, m->table);
  const double chi2 =
      even_out(model, fit->values + layout->measured, fit->values + layout->weight, layout->points, model, residuals);
  if (!is_plain) outcome->chi2 = chi2;
  sum_up_residuals(model, residuals, layout->points, (residual_sums *)outcome->residual_sums);
}

/* Returns what is left of `budget`. */
static __attribute__((noinline)) double solve_some(current_fit fit, batch_orders *orders, const fit_problem *problems,
                                                   const spectrum_layout *layouts, fit_outcome *outcomes,
                                                   double *normals, double budget) {
  solver_memory *const m = fit.memory;
  step_state *const s = &m->state;
  for (; orders->finished < orders->count; orders->finished++, orders->is_under_way = 0) {
    const long number = orders->finished;
    const spectrum_layout *const layout = fit.layout = layouts + (long)problems[number].spectrum;
    if (!orders->is_under_way)
      step_begin(s, problems + number, layout->points,
                 sum_signal(fit.values + layout->measured, fit.values + layout->weight, layout->points));
    for (orders->is_under_way = 1; s->wants != WANTS_NOTHING; budget -= layout->stride) {
      if (budget <= 0) return budget;
      take_one_step(&fit);
    }
    __builtin_memcpy(normals + number * NORMAL_SIZE, s->has_point ? s->normal : m->normal, sizeof s->normal);
    one_quantities(s->trial, m->quantities, m->table);
    step_finish(s, quantity_pattern, m->quantities, outcomes + number);
    measure_residuals(&fit, outcomes + number);
  }
  return budget;
}

/* The scratch memory, in doubles, for spectra of up to this padded length. */
EXPORT double fitmill_solver_room(int longest) {
  return 8 + sizeof(solver_memory) / 8 + 2.0 * (longest + CURVE_MARGIN);
}

/* Goes on with the batch until the model has been evaluated at `budget` points. Where it pauses changes no result. */
EXPORT double fitmill_solve(batch_orders *orders, const fit_problem *problems, const double *priors,
                            const spectrum_layout *layouts, const double *values, fit_outcome *outcomes,
                            double *normals, double *scratch, double budget) {
  const unsigned long mode = flush_subnormals();
  const double most_iterations = orders->max_iterations < __INT_MAX__ ? orders->max_iterations : __INT_MAX__;
  const step_settings settings = {orders->tolerance, DOUBLE_EPSILON, most_iterations, orders->is_relative,
                                  IS_QUADRATIC};
  const current_fit fit = {aligned(scratch), orders, 0, values, priors, settings};
  budget = solve_some(fit, orders, problems, layouts, outcomes, normals, budget);
  restore_subnormals(mode);
  return budget;
}
