import { SPIKE_REACH, SUM } from "../../shared/numerics/residual-sums.js";
import { LAYOUT } from "../packed-spectra.js";

/** C for the sums of shared/residual-sums.ts. A job is the parameters, the spectrum, its cost, and room for the sums. */
export const RESIDUAL_SUMS = `
/* Returns the cost. */
static __attribute__((noinline)) double sum_residuals(double *curve, const double *measured, const double *weight, int count,
    double *result) {
  const double level = curve[0] * weight[0];
  vec cost = {0}, sum = {0}, moment = {0}, squares = {0}, steps = {0}, counted = {0}, at = lane_numbers();
  largest best = {0};
  for (int i = 0; i < count; i += LANES, at += LANES) {
    const vec model = choose(at < count, load(curve + i) * load(weight + i) - level, spread(0));
    const vec residual = (load(measured + i) - load(curve + i)) * load(weight + i);
    cost += residual * residual;
    sum += model;
    moment += model * (at - (count - 1) / 2.0);
    squares += model * model;
    store(curve + i, residual);
    note_size(&best, v_abs(residual), at);
  }
  const double spike = widest(best.size)[0], spike_at = first_place(best, spike);
  at = lane_numbers() + 1;
  for (int i = 1; i < count; i += LANES, at += LANES) {
    const vec step = load(curve + i) - load(curve + i - 1);
    const vec is_noise = choose(v_abs(at - spike_at - 0.5) > ${SPIKE_REACH}, choose(at < count, spread(1), spread(0)), spread(0));
    steps += choose(is_noise > 0, step * step, spread(0));
    counted += is_noise;
  }
  result[${SUM.level}] = level;
  result[${SUM.model}] = total(sum);
  result[${SUM.moment}] = total(moment);
  result[${SUM.squares}] = total(squares);
  result[${SUM.step}] = total(steps) / total(counted);
  result[${SUM.spike}] = spike;
  result[${SUM.spikeAt}] = spike_at;
  find_largest_bump(curve, count, (residual_sums *)result);
  return total(cost);
}

EXPORT void fitmill_residuals(int count, double *jobs, const int *layout, const double *values, double *scratch) {
  const unsigned long mode = flush_subnormals();
  workspace *const w = aligned(scratch);
  const int *before = 0;
  for (; count > 0; count--, jobs += PARAMETERS + 2 + ${SUM.size}) {
    const int *own = layout + (long)jobs[PARAMETERS] * ${LAYOUT.size}, points = own[${LAYOUT.points}];
    const double *measured = values + own[${LAYOUT.measured}], *weight = values + own[${LAYOUT.weight}], cost = jobs[PARAMETERS + 1];
    double *const curve = (double *)(w->points + vectors_of(points)), *const sums = jobs + PARAMETERS + 2;
    if (!are_alike(own, before)) narrow_points(own, values, 1, w->points);
    before = own;
    rough_curve(jobs, w->points, vectors_of(points), w->table, (vec *)curve);
    /* Single precision serves if it gives the right cost; its errors are then about a thousandth of the noise, or less. */
    if (__builtin_fabs(sum_residuals(curve, measured, weight, points, sums) - cost) < 1e-5 * cost) continue;
    one_curve(jobs, (const spectrum_layout *)own, values, curve, (vec *)w->tile, w->table);
    sum_residuals(curve, measured, weight, points, sums);
  }
  restore_subnormals(mode);
}
`;
