/* The rounds of engine/prepare/baselines/penalised.ts, which names the methods' sources. It needs whittaker.c.
 * Each rule rewrites the weights from y − z, and returns how far from settled they are. */

/* In the order of WEIGHT_RULES in native-baselines.ts. */
enum { ASYMMETRIC, ADAPTIVE, SAMPLE_LOGISTIC, POPULATION_LOGISTIC };

typedef struct {
  vec change, size;
} Settling;

INLINE void set_weight(const Stretches *s, int row, vec weight, Settling *sums) {
  const vec last = s->weights[row];
  s->weights[row] = weight = choose(is_point(s, row), weight, spread(0));
  sums->change += (weight - last) * (weight - last);
  sums->size += last * last;
}

INLINE double unsettled(Settling sums) { return __builtin_sqrt(total(sums.change) / total(sums.size)); }

/* Of y − z, over the points below the curve. */
typedef struct {
  double count, sum, squares;
} Below;

static Below points_below(const Stretches *s) {
  vec count = spread(0), sum = count, squares = count;
  for (int row = 0; row < s->rows; row++) {
    const mask is_below = s->y[row] < s->z[row];
    const vec shortfall = choose(is_below, s->y[row] - s->z[row], spread(0));
    count += choose(is_below, spread(1), spread(0));
    sum += shortfall;
    squares += shortfall * shortfall;
  }
  return (Below){total(count), total(sum), total(squares)};
}

static double weigh_asymmetrically(const Stretches *s, double asymmetry) {
  Settling sums = {spread(0), spread(0)};
  for (int row = 0; row < s->rows; row++)
    set_weight(s, row, choose(s->y[row] > s->z[row], spread(asymmetry), spread(1 - asymmetry)), &sums);
  return unsettled(sums);
}

static double weigh_adaptively(const Stretches *s, int round) {
  const Below below = points_below(s);
  const double rate = (round < 50 ? round : 50) / below.sum;
  vec size = spread(0);
  for (int row = 0; row < s->rows; row++) {
    s->weights[row] = choose(s->y[row] < s->z[row], v_exp(rate * (s->y[row] - s->z[row])), spread(0));
    size += v_abs(s->y[row]);
  }
  return below.count < 2 ? 0 : -below.sum / total(size);
}

static double weigh_logistically(const Stretches *s, int is_sample) {
  const Below below = points_below(s);
  const double mean = below.sum / below.count;
  const double deviation = __builtin_sqrt((below.squares - below.sum * mean) / (below.count - is_sample));
  if (!(deviation > 0)) return 0;
  const double rate = 2 / deviation, step = 2 * deviation - mean;
  Settling sums = {spread(0), spread(0)};
  for (int row = 0; row < s->rows; row++) {
    const vec exponent = rate * (s->y[row] - s->z[row] - step);
    set_weight(s, row, choose(exponent > 80, spread(0), 1 / (1 + v_exp(exponent))), &sums);
  }
  return unsettled(sums);
}

static double reweigh(const Stretches *s, int rule, int round, double asymmetry) {
  if (rule == ASYMMETRIC) return weigh_asymmetrically(s, asymmetry);
  return rule == ADAPTIVE ? weigh_adaptively(s, round) : weigh_logistically(s, rule == SAMPLE_LOGISTIC);
}

/* `work` holds seven padded spectra. */
EXPORT void fitmill_penalised(const double *y, int count, int rule, double lambda, double tolerance, int iterations,
                              double asymmetry, double *curve, double *work) {
  const unsigned long mode = flush_subnormals();
  const int rows = count > 2 * LANES ? (count + LANES - 1) / LANES : 2;
  vec *memory = aligned(work);
  Stretches s = {count, rows, spread(0), memory, memory + rows, memory + 2 * rows, (void *)(memory + 3 * rows)};
  for (int lane = 0; lane < LANES; lane++) {
    s.first[lane] = lane * rows;
    for (int row = 0, i = lane * rows; row < rows; row++, i++) ((double *)(s.y + row))[lane] = i < count ? y[i] : 0;
  }
  for (int row = 0; row < rows; row++) s.weights[row] = choose(is_point(&s, row), spread(1), spread(0));
  for (int round = 1; round <= iterations; round++) {
    whittaker(&s, lambda);
    if (round == iterations || !(reweigh(&s, rule, round, asymmetry) >= tolerance)) break;
  }
  for (int lane = 0, i = 0; lane < LANES; lane++)
    for (int row = 0; row < rows && i < count; row++) curve[i++] = ((double *)(s.z + row))[lane];
  restore_subnormals(mode);
}
