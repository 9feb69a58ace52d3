/* The loops of engine/prepare/baselines/windowed.ts and engine/prepare/filters.ts. It needs padded.h.
 * A reach is at most `count`. */

/* Replaces padded `values` by their running minimum (`sign` 1) or maximum (−1). Each pass doubles the window. */
static void running_extreme(double *values, int count, int reach, double sign, double *work) {
  const int length = count + 2 * reach, window = 2 * reach + 1;
  fill(work, 0, reach, INF);
  for (int i = 0; i < count; i += LANES) store(work + reach + i, sign * load(values + i));
  fill(work, reach + count, length + LANES, INF);
  int span = 1;
  for (; 2 * span <= window; span *= 2)
    for (int i = 0; i + span < length; i += LANES) store(work + i, at_most(load(work + i), load(work + i + span)));
  for (int i = 0; i < count; i += LANES)
    store(values + i, sign * at_most(load(work + i), load(work + i + window - span)));
  fill(values, count, padded(count), 0);
}

/* `work` holds four padded spectra. */
EXPORT void fitmill_running_extreme(const double *y, int count, int reach, double sign, double *result, double *work) {
  double *values = aligned(work);
  copy(values, y, count);
  running_extreme(values, count, reach, sign, values + padded(count));
  copy(result, values, count);
}

/* `work` holds six padded spectra. */
EXPORT int fitmill_natural_reach(const double *y, int count, double *work) {
  double *eroded = aligned(work), *last = eroded + padded(count), *next = last + padded(count);
  double *rest = next + padded(count);
  copy(eroded, y, count);
  for (int reach = 1, unchanged = 0;; reach++) {
    running_extreme(eroded, count, 1, 1, rest);
    copy(next, eroded, count);
    running_extreme(next, count, reach, -1, rest);
    unchanged = reach > 1 && relative_change(last, next, count) < 1e-6 ? unchanged + 1 : 0;
    if (unchanged == 3) return reach - 3;
    if (reach + 1 >= (count - 1) / 2) return reach;
    double *spare = last;
    last = next, next = spare;
  }
}

/* SNIP's passes, in place. Filter k of `pairs` has k + 1 pairs of a weight and a fraction of the distance.
 * `work` holds two padded spectra. */
EXPORT void fitmill_clip(double *curve, int count, int reach, const double *pairs, int filters, double *work) {
  double *last = aligned(work), *ceiling = last + padded(count) + LANES;
  copy(last, curve, count);
  fill(last, count, count + LANES, 0);
  for (int distance = 1; distance <= reach; distance++) {
    const double *pair = pairs;
    const int inner = count - 2 * distance;
    double *middle = last + distance;
    fill(ceiling, 0, padded(inner), -INF);
    for (int filter = 0; filter < filters; pair += 2 * ++filter) {
      int offsets[filter + 1];
      for (int k = 0; k <= filter; k++) offsets[k] = (int)(distance * pair[2 * k + 1] + 1e-9);
      for (int i = 0; i < inner; i += LANES) {
        vec sum = spread(0);
        for (int k = 0; k <= filter; k++)
          sum += pair[2 * k] * (load(middle + i - offsets[k]) + load(middle + i + offsets[k]));
        store(ceiling + i, at_least(load(ceiling + i), sum));
      }
    }
    fill(ceiling, inner, padded(inner), INF);
    for (int i = 0; i < inner; i += LANES) store(middle + i, at_most(load(middle + i), load(ceiling + i)));
  }
  copy(curve, last, count);
}

/* Sums that run side by side, since each waits for its own last addition. */
#define CHAINS 4

/* The weighted means of the `count − window + 1` windows that lie within `y`. `work` holds two padded spectra. */
EXPORT void fitmill_window_means(const double *y, int count, const double *weights, int window, double *means,
                                 double *work) {
  double *values = aligned(work), *sums = values + padded(count) + CHAINS * LANES, weight = 0;
  copy(values, y, count);
  fill(values, count, count + CHAINS * LANES, 0);
  for (int k = 0; k < window; k++) weight += weights[k];
  for (int i = 0; i + window <= count; i += CHAINS * LANES) {
    vec sum[CHAINS] = {{0}};
    for (int k = 0; k < window; k++) {
#pragma GCC unroll 4
      for (int chain = 0; chain < CHAINS; chain++) sum[chain] += weights[k] * load(values + i + k + chain * LANES);
    }
    for (int chain = 0; chain < CHAINS; chain++) store(sums + i + chain * LANES, sum[chain] / weight);
  }
  copy(means, sums, count - window + 1);
}
