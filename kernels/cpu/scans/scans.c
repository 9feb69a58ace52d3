/* The passes over a whole spectrum that come before its fit. native-scans.ts says what each does. They agree with the
 * TypeScript to the last bit, so every product is `rounded` before it is added. No array is padded. */

typedef float unaligned_floats __attribute__((vector_size(4 * LANES), aligned(4)));

/* The last vector ends at the last point, and so may overlap the one before it. `end` − `first` is at least LANES. */
#define EACH_VECTOR(i, first, end)                                                                                     \
  for (int next = (first), i; i = next + LANES < (end) ? next : (end)-LANES, next < (end); next += LANES)

EXPORT int fitmill_copy_floats(const float *from, long at, double *to, int count) {
  vec zero_if_finite = {0};
  EACH_VECTOR(i, 0, count) {
    const vec value = __builtin_convertvector(*(const unaligned_floats *)(from + at + i), vec);
    store(to + i, value);
    zero_if_finite += value - value;
  }
  return total(zero_if_finite) == 0;
}

EXPORT void fitmill_line(const double *x, int count, double intercept, double slope, double *curve) {
  EACH_VECTOR(i, 0, count) store(curve + i, intercept + rounded(slope * load(x + i)));
}

INLINE vec without_spike(vec before, vec value, vec after) {
  const vec size = v_abs(value);
  return choose(size > 3 * v_abs(before), choose(size > 3 * v_abs(after), (before + after) / 2, value), value);
}

EXPORT void fitmill_above_background(const double *y, const double *background, int count, double *result,
                                     double *extremes) {
  vec highest = {0}, lowest = {0};
  EACH_VECTOR(i, 1, count - 1) {
    const vec level = load(background + i);
    const vec value = without_spike(load(y + i - 1) - level, load(y + i) - level, load(y + i + 1) - level);
    store(result + i, value);
    highest = at_least(value, highest);
    lowest = at_most(value, lowest);
  }
  for (int end = 0; end < count; end += count - 1) {
    const vec neighbour = spread(y[end == 0 ? 1 : end - 1] - background[end]);
    const vec value = without_spike(neighbour, spread(y[end] - background[end]), neighbour);
    result[end] = value[0];
    highest = at_least(value, highest);
    lowest = at_most(value, lowest);
  }
  extremes[0] = widest(highest)[0];
  extremes[1] = -widest(-lowest)[0];
}

EXPORT void fitmill_subtract_lorentzian(const double *x, int count, double scale, double centre, double square,
                                        double *values) {
  /* Read first, or the overlap would be subtracted from twice. */
  const vec last = load(values + count - LANES);
  EACH_VECTOR(i, 0, count) {
    const vec offset = load(x + i) - centre;
    store(values + i, (i == count - LANES ? last : load(values + i)) - scale / (square + rounded(offset * offset)));
  }
}

static int count_up_to(const double *sizes, int count, double limit) {
  bits counts = {0};
#pragma GCC unroll 4
  for (int i = 0; i < count; i += LANES) counts -= (bits)(load(sizes + i) <= limit);
  int sum = 0;
  for (int lane = 0; lane < LANES; lane++) sum += counts[lane];
  return sum;
}

/* Bisects on the bits, which are in the order of the sizes, for a limit with just the lower half at or below it.
 * `sizes` has room for `points` + LANES. */
EXPORT double fitmill_median_bend(const double *y, int points, double *sizes) {
  const int count = points - 2, half = (count + 1) / 2;
  EACH_VECTOR(i, 0, count) store(sizes + i, v_abs(load(y + i) - rounded(2 * load(y + i + 1)) + load(y + i + 2)));
  store(sizes + count, spread(NOT_A_NUMBER));
  union {
    double size;
    long long bits;
  } limit = {INF}, middle;
  int found = count;
  for (long long too_low = -1; found > half && limit.bits - too_low > 1;) {
    middle.bits = too_low + (limit.bits - too_low) / 2;
    const int below = count_up_to(sizes, count, middle.size);
    if (below < half) too_low = middle.bits;
    else limit = middle, found = below;
  }
  vec lower = {0}, upper = spread(INF);
  for (int i = 0; i < count; i += LANES) {
    const vec size = load(sizes + i);
    lower = at_least(choose(size <= limit.size, size, lower), lower);
    upper = at_most(choose(size > limit.size, size, upper), upper);
  }
  const double low = widest(lower)[0], high = found > count / 2 ? low : -widest(-upper)[0];
  return low + rounded(spread((high - low) / 2))[0];
}

EXPORT int fitmill_raised_tops(const double *y, int count, int width, double least, int *tops) {
  int found = 0, i = 0;
  for (; i < width && i < count; i++) tops[found++] = i;
  for (; i + LANES <= count - width; i += LANES) {
    const vec top = load(y + i), rise = at_least(top - load(y + i - width), top - load(y + i + width));
    const vec is_top = choose(top < at_least(load(y + i - 1), load(y + i + 1)), spread(0), spread(1));
    const vec is_raised = choose(rise <= least, spread(0), is_top);
    if (total(is_raised) == 0) continue;
    for (int lane = 0; lane < LANES; lane++)
      if (is_raised[lane] > 0) tops[found++] = i + lane;
  }
  for (; i < count; i++) tops[found++] = i;
  return found;
}
