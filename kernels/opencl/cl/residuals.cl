/* The sums of shared/numerics/residual-sums.ts, with one work-group a fit. The generator defines SUM_…, SPIKE_REACH and
 * `measure_at`, which writes a point's part of chi-square, and its model and residual where the noise is even. */

typedef struct {
  double size;
  int at;
} largest;

/* What one work-item has found. */
typedef struct {
  double chi2, model, moment, squares, steps;
  int step_count;
  largest spike, bump, next;
} findings;

/* Of two that are equal, the earlier. */
static largest larger_of(largest a, double size, int at) {
  const largest b = {size, at};
  return size > a.size || (size == a.size && at < a.at) ? b : a;
}

/* Sums over windows that overlap by half. Each doubling leaves a window's sum at its first point. */
INLINE largest largest_bump(global real *sums, int points, int item, int items) {
  largest bump = {0, 0};
  for (int count = points / 2, width = 2; count >= 2; count /= 2, width *= 2) {
    barrier(CLK_GLOBAL_MEM_FENCE);
    for (int i = item; i < count; i += items) sums[i * width] += sums[i * width + width / 2];
    barrier(CLK_GLOBAL_MEM_FENCE);
    const double scale = 1 / sqrt(2.0 * width);
    for (int i = item + 1; i < count; i += items)
      bump = larger_of(bump, fabs(sums[(i - 1) * width] + sums[i * width]) * scale, i * width);
  }
  return bump;
}

/* Overwrites the curves. */
kernel void fitmill_residuals(global const int *layouts, global const real *values, global const int *jobs,
                              global real *curves, global fit_outcome *outcomes, int stride, int is_cost_chi2,
                              int first_group) {
  local findings found[MOST_ITEMS];
  const int fit = first_group + get_group_id(0), item = get_local_id(0), items = get_local_size(0);
  global const int *layout = layouts + jobs[COUNTS + fit] * LAYOUT_SIZE;
  global const real *measured = values + layout[LAYOUT_MEASURED], *weight = values + layout[LAYOUT_WEIGHT];
  global real *curve = curves + (size_t)fit * stride;
  const int points = layout[LAYOUT_POINTS];

  point_measures here;
  measure_at(curve, measured, weight, 0, &here);
  const double level = here.model;
  barrier(CLK_GLOBAL_MEM_FENCE);
  findings own = {0, 0, 0, 0, 0, 0, {0, 0}, {0, 0}, {0, 0}};
  for (int point = item; point < points; point += items) {
    measure_at(curve, measured, weight, point, &here);
    const double model = here.model - level;
    own.chi2 += here.chi2;
    own.model += model;
    own.moment += model * (point - (points - 1) / 2.0);
    own.squares += model * model;
    own.spike = larger_of(own.spike, fabs(here.residual), point);
    curve[point] = here.residual;
  }
  found[item].spike = own.spike;
  barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);
  for (int other = 0; other < items; other++)
    own.spike = larger_of(own.spike, found[other].spike.size, found[other].spike.at);
  for (int point = item; point < points; point += items)
    if (abs(point - own.spike.at) > 2 * SPIKE_REACH) own.next = larger_of(own.next, fabs(curve[point]), point);
  for (int point = item + 1; point < points; point += items) {
    if (point > own.spike.at - SPIKE_REACH && point <= own.spike.at + SPIKE_REACH) continue;
    const double change = curve[point] - curve[point - 1];
    own.steps += change * change;
    own.step_count++;
  }
  barrier(CLK_LOCAL_MEM_FENCE);
  own.bump = largest_bump(curve, points, item, items);
  found[item] = own;
  barrier(CLK_LOCAL_MEM_FENCE);

  global fit_outcome *outcome = outcomes + fit;
  if (item > 0 || !isfinite(outcome->cost)) return;
  for (int other = 1; other < items; other++) {
    own.chi2 += found[other].chi2;
    own.model += found[other].model;
    own.moment += found[other].moment;
    own.squares += found[other].squares;
    own.steps += found[other].steps;
    own.step_count += found[other].step_count;
    own.bump = larger_of(own.bump, found[other].bump.size, found[other].bump.at);
    own.next = larger_of(own.next, found[other].next.size, found[other].next.at);
  }
  if (!is_cost_chi2) outcome->chi2 = own.chi2;
  global double *sums = outcome->residual_sums;
  sums[SUM_LEVEL] = level;
  sums[SUM_MODEL] = own.model;
  sums[SUM_MOMENT] = own.moment;
  sums[SUM_SQUARES] = own.squares;
  sums[SUM_STEP] = own.steps / own.step_count;
  sums[SUM_SPIKE] = own.spike.size;
  sums[SUM_SPIKE_AT] = own.spike.at;
  sums[SUM_BUMP] = own.bump.size;
  sums[SUM_BUMP_AT] = own.bump.at;
  sums[SUM_NEXT] = own.next.size;
  sums[SUM_NEXT_AT] = own.next.at;
}
