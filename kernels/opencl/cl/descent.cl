/* Drives the step of kernels/step/ for a batch of fits. Between these kernels the host enqueues the model's own, which
 * evaluate the pairs that are listed in `jobs` and `parameters` (see parts.cl).
 *
 * Each round reads the list of its turn and writes the next, which holds only the fits that go on. Their order there
 * is arbitrary, and no result depends on it. `listed` holds, for each turn, the fit in each place of the list.
 *
 * The generator defines IS_QUADRATIC, MOST_ITEMS (in a group) and `signal_at`. */

/* Laid out as in device-solver.ts. */
typedef struct {
  double tolerance, epsilon, max_iterations, is_relative, prior_count, priors[1];
} batch_orders;

#define OWN_NUMBER (first_group * (int)get_local_size(0) + (int)get_global_id(0))

static void list_trial(global const step_state *s, global const fit_problem *problem, int place, global int *jobs,
                       global double *parameters) {
  jobs[COUNTS + place] = (int)problem->spectrum;
  for (int j = 0; j < PARAMETERS; j++) parameters[(size_t)place * PARAMETERS + j] = s->trial[j];
}

/* A `total` of either precision takes the room of one double. */
static double widened(double sum) {
#if IS_SINGLE
  return VALUE_OF(as_float2(sum), double);
#else
  return sum;
#endif
}

kernel void fitmill_state_size(global int *bytes, int first_group) { *bytes = sizeof(step_state); }

/* One work-group a fit. Lists them all for turn 0. */
kernel void fitmill_begin(global step_state *states, global const fit_problem *problems, global const int *layouts,
                          global const real *values, global int *jobs, global double *parameters, global int *listed,
                          int count, int first_group) {
  local double signals[MOST_ITEMS];
  const int fit = first_group + get_group_id(0), item = get_local_id(0), items = get_local_size(0);
  global const int *layout = layouts + (int)problems[fit].spectrum * LAYOUT_SIZE;
  double signal = 0;
  for (int point = item; point < layout[LAYOUT_POINTS]; point += items)
    signal += signal_at(values + layout[LAYOUT_MEASURED], values + layout[LAYOUT_WEIGHT], point);
  signals[item] = signal;
  barrier(CLK_LOCAL_MEM_FENCE);
  if (item > 0) return;
  for (int other = 1; other < items; other++) signal += signals[other];
  step_begin(states + fit, problems + fit, layout[LAYOUT_POINTS], signal);
  list_trial(states + fit, problems + fit, fit, jobs, parameters);
  listed[fit] = fit;
  for (int turn = 0; fit == 0 && turn < COUNTS; turn++) jobs[turn] = turn == 0 ? count : 0;
}

/* One work-item for each listed fit, whose normal equations are in `normals`. */
kernel void fitmill_advance(global step_state *states, global const fit_problem *problems,
                            global const batch_orders *orders, global double *normals, global int *jobs,
                            global double *parameters, global int *listed, int count, int turn, int first_group) {
  const int place = OWN_NUMBER, next_turn = (turn + 1) % COUNTS;
  if (place == 0) jobs[(turn + 2) % COUNTS] = 0;
  if (place >= jobs[turn]) return;
  const int fit = listed[turn * count + place];
  global step_state *s = states + fit;
  global double *normal = normals + (size_t)place * NORMAL_SIZE;
  for (int i = 0; IS_SINGLE && i < NORMAL_SIZE; i++) normal[i] = widened(normal[i]);
  step_add_priors(s, orders->priors, (int)orders->prior_count, normal);
  const step_settings settings = {orders->tolerance, orders->epsilon, (int)orders->max_iterations,
                                  (int)orders->is_relative, IS_QUADRATIC};
  step_advance(s, normal, settings);
  /* The host may ask what was not finite at the start. */
  for (int i = 0; !s->has_point && i < NORMAL_SIZE; i++) s->normal[i] = normal[i];
  if (s->wants != WANTS_NORMAL) return;
  const int next_place = atomic_inc(jobs + next_turn);
  listed[next_turn * count + next_place] = fit;
  list_trial(s, problems + fit, next_place, jobs, parameters);
}

/* Once the list of this turn is empty, fills it with the fits that wait for the cost at the end of their last step. */
kernel void fitmill_list_closing(global const step_state *states, global const fit_problem *problems, global int *jobs,
                                 global double *parameters, global int *places, int count, int turn, int first_group) {
  const int fit = OWN_NUMBER;
  if (fit >= count || states[fit].wants != WANTS_COST) return;
  places[fit] = atomic_inc(jobs + turn);
  list_trial(states + fit, problems + fit, places[fit], jobs, parameters);
}

/* Hands those fits their costs, and lists every fit's answer for turn 0, in the batch's order. */
kernel void fitmill_close(global step_state *states, global const fit_problem *problems,
                          global const batch_orders *orders, global const double *costs, global int *jobs,
                          global double *parameters, global const int *places, int count, int first_group) {
  const int fit = OWN_NUMBER;
  if (fit >= count) return;
  global step_state *s = states + fit;
  if (s->wants == WANTS_COST)
    step_close(s, widened(costs[places[fit]]) + step_prior_cost(s, orders->priors, (int)orders->prior_count));
  list_trial(s, problems + fit, fit, jobs, parameters);
  if (fit == 0) jobs[0] = count;
}

kernel void fitmill_finish(global step_state *states, global const batch_orders *orders, global const int *pattern,
                           global const double *quantities, global fit_outcome *outcomes, int stride, int count,
                           int first_group) {
  const int fit = OWN_NUMBER;
  if (fit >= count) return;
  global fit_outcome *outcome = outcomes + fit;
  step_finish(states + fit, pattern, quantities + (size_t)fit * stride, outcome);
  outcome->chi2 = IS_QUADRATIC && orders->prior_count == 0 ? outcome->cost : NAN;
  for (int i = 0; i < RESIDUAL_SUMS; i++) outcome->residual_sums[i] = NAN;
}

/* One work-item for each entry of the chosen fits' normal equations. */
kernel void fitmill_gather(global const step_state *states, global const int *chosen, global double *normals, int count,
                           int first_group) {
  const int entry = OWN_NUMBER;
  if (entry < count * NORMAL_SIZE) normals[entry] = states[chosen[entry / NORMAL_SIZE]].normal[entry % NORMAL_SIZE];
}
