/* The sums of shared/numerics/residual-sums.ts, which says what each is. The generator defines SPIKE_REACH. */

typedef struct {
  double level, model, moment, squares, step, spike, spike_at, bump, bump_at, next, next_at;
} residual_sums;

/* The largest of what each lane has seen, and the first place where it was. */
typedef struct {
  vec size, at;
} largest;

INLINE void note_size(largest *best, vec size, vec at) {
  best->at = choose(size > best->size, at, best->at);
  best->size = at_least(size, best->size);
}

INLINE double first_place(largest best, double size) {
  return -widest(choose(best.size == size, -best.at, spread(-INF)))[0];
}

INLINE vec pair_sums(const double *from) {
#if defined(__clang__)
  vec sums;
  for (int lane = 0; lane < LANES; lane++) sums[lane] = from[2 * lane] + from[2 * lane + 1];
  return sums;
#else
  const mask even = __builtin_convertvector(2 * lane_numbers(), mask);
  return __builtin_shuffle(load(from), load(from + LANES), even) +
         __builtin_shuffle(load(from), load(from + LANES), even + 1);
#endif
}

static void find_largest_bump(double *sums, int count, residual_sums *result) {
  result->bump = result->bump_at = 0;
  for (int width = 2; (count >>= 1) >= 2; width *= 2) {
    for (int i = 0; i < count; i += LANES) store(sums + i, pair_sums(sums + 2 * i));
    largest best = {0};
    vec at = lane_numbers() + 1;
    for (int i = 1; i < count; i += LANES, at += LANES)
      note_size(&best, choose(at < count, v_abs(load(sums + i - 1) + load(sums + i)), spread(0)), at);
    const double size = widest(best.size)[0], root = __builtin_sqrt(2 * width);
    if (!(size > result->bump * root)) continue;
    result->bump = size / root;
    result->bump_at = first_place(best, size) * width;
  }
}

/* Overwrites `residuals`, and reads up to two vectors past their end. */
static __attribute__((noinline)) void sum_up_residuals(const double *model, double *residuals, int count,
                                                       residual_sums *result) {
  const double level = model[0];
  vec sum = {0}, moment = {0}, squares = {0}, steps = {0}, counted = {0}, at = lane_numbers();
  largest best = {0};
  for (int i = 0; i < count; i += LANES, at += LANES) {
    const vec height = choose(at < count, load(model + i) - level, spread(0));
    sum += height;
    moment += height * (at - (count - 1) / 2.0);
    squares += height * height;
    note_size(&best, v_abs(load(residuals + i)), at);
  }
  const double spike = widest(best.size)[0], spike_at = first_place(best, spike);
  largest next = {0};
  if (spike_at > 2 * SPIKE_REACH) next.size[0] = __builtin_fabs(residuals[0]);
  at = lane_numbers() + 1;
  for (int i = 1; i < count; i += LANES, at += LANES) {
    const vec size = choose(at < count, v_abs(load(residuals + i)), spread(0));
    note_size(&next, choose(v_abs(at - spike_at) > 2 * SPIKE_REACH, size, spread(0)), at);
    const vec step = load(residuals + i) - load(residuals + i - 1);
    const vec is_noise =
        choose(v_abs(at - spike_at - 0.5) > SPIKE_REACH, choose(at < count, spread(1), spread(0)), spread(0));
    steps += choose(is_noise > 0, step * step, spread(0));
    counted += is_noise;
  }
  result->level = level;
  result->model = total(sum);
  result->moment = total(moment);
  result->squares = total(squares);
  result->step = total(steps) / total(counted);
  result->spike = spike;
  result->spike_at = spike_at;
  result->next = widest(next.size)[0];
  result->next_at = first_place(next, result->next);
  find_largest_bump(residuals, count, result);
}
