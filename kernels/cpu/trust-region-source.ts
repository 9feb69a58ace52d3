/**
 * C for steps δ with (JᵀJ + λD²)δ = −Jᵀr, within a radius and a box. They are the steps of solvers/trust-region.ts, so
 * a fit takes the same way downhill on every back end; but only a well-conditioned JᵀJ is served.
 */
export const TRUST_REGION = `
#define EACH(j) for (int j = 0; j < FREE; j++)
#define ROW_VECTORS ((FREE + LANES - 1) / LANES)
/* Below this share of a column's square left unexplained by others, rounding JᵀJ would change a step by over 1%. */
#define LEAST_INDEPENDENCE 1e-5

typedef struct {
  /* The rows as elimination from the last upwards leaves them. What lies past the diagonal is never used. */
  vec rows[FREE][ROW_VECTORS];
  /* One over each pivot, or 0 for a parameter that is held. */
  double inverse[FREE];
  const double *curvature, *gradient;
  double scale[FREE], step[FREE], damping;
  char is_held[FREE];
} region;

static int factor(region *r, double damping) {
  r->damping = damping;
  EACH(i) for (int v = 0; v * LANES <= i; v++) r->rows[i][v] = load(r->curvature + TRIANGLE(i) + v * LANES);
  for (int k = FREE - 1; k >= 0; k--) {
    const double *row = (const double *)r->rows[k], pivot = row[k] + damping * r->scale[k] * r->scale[k];
    r->inverse[k] = r->is_held[k] ? 0 : 1 / pivot;
    if (r->is_held[k]) continue;
    if (!(pivot >= LEAST_INDEPENDENCE * r->curvature[DIAGONAL(k)])) return 0;
    for (int v = 0; v * LANES < k; v++) {
      const vec shares = r->rows[k][v] * r->inverse[k];
      for (int i = k - 1; i >= v * LANES; i--) r->rows[i][v] -= shares * row[i];
    }
  }
  return 1;
}

/* Eliminates in b as in the rows, and returns bᵀA⁻¹b. */
static double eliminate(const region *r, vec *b) {
  double *const entries = (double *)b, eliminated[FREE], squares = 0;
  for (int k = FREE - 1; k >= 0; k--) {
    const double share = eliminated[k] = entries[k] * r->inverse[k];
    squares += share * entries[k];
    for (int v = 0; v * LANES < k; v++) b[v] -= r->rows[k][v] * share;
  }
  EACH(k) entries[k] = eliminated[k];
  return squares;
}

/* Row i of JᵀJ times the step. */
static double curved(const region *r, int i) {
  double sum = 0;
  EACH(j) sum += r->step[j] * r->curvature[j < i ? TRIANGLE(i) + j : TRIANGLE(j) + i];
  return sum;
}

/* Solves for the parameters that are not held; if \`is_pushed\`, given the others' steps. */
static double solve(region *r, int is_pushed) {
  vec b[ROW_VECTORS];
  double *const x = (double *)b;
  for (int v = 0; v < ROW_VECTORS; v++) b[v] = -load(r->gradient + v * LANES);
  if (is_pushed) {
    EACH(j) if (!r->is_held[j]) r->step[j] = 0;
    EACH(j) x[j] -= curved(r, j);
  }
  const double fall = eliminate(r, b);
  EACH(k) {
    double known = 0;
    for (int j = 0; j < k; j++) known += ((const double *)r->rows[k])[j] * x[j];
    x[k] -= known * r->inverse[k];
    if (!r->is_held[k]) r->step[k] = x[k];
  }
  return fall;
}

/* The undamped step, holding the parameters that press on a bound. Returns the fall in cost, or NaN. */
static double gauss_newton(region *r, const double *at, const double *lower, const double *upper, int is_factored) {
  EACH(j) {
    const char presses = (at[j] <= lower[j] && r->gradient[j] >= 0) || (at[j] >= upper[j] && r->gradient[j] <= 0);
    is_factored &= presses == r->is_held[j];
    r->is_held[j] = presses;
    r->step[j] = 0;
  }
  return is_factored || factor(r, 0) ? solve(r, 0) : NOT_A_NUMBER;
}

INLINE double step_length(const region *r) {
  double squares = 0;
  EACH(j) squares += r->scale[j] * r->step[j] * (r->scale[j] * r->step[j]);
  return __builtin_sqrt(squares);
}

static double newton_damping(const region *r, double length, double radius) {
  vec b[ROW_VECTORS] = {0};
  EACH(j) ((double *)b)[j] = r->scale[j] * r->scale[j] * r->step[j] / length;
  return r->damping + (length - radius) / radius / eliminate(r, b);
}

INLINE double greater(double a, double b) { return a > b ? a : b; }
INLINE double lesser(double a, double b) { return a < b ? a : b; }

/* Damps the step until it is about as long as \`radius\`, if it is longer. \`guess\` is the last damping. */
static void shorten(region *r, double radius, double guess) {
  double length = step_length(r), squares = 0;
  if (length <= 1.1 * radius) return;
  EACH(j) if (!r->is_held[j]) squares += r->gradient[j] / r->scale[j] * (r->gradient[j] / r->scale[j]);
  double low = newton_damping(r, length, radius), high = __builtin_sqrt(squares) / radius;
  double damping = lesser(high, greater(low, guess));
  for (int round = 0; round < 20; round++) {
    factor(r, damping);
    solve(r, 0);
    length = step_length(r);
    if (__builtin_fabs(length - radius) <= 0.15 * radius) return;
    *(length > radius ? &low : &high) = damping;
    damping = newton_damping(r, length, radius);
    if (!(damping > low && damping < high)) damping = greater(1e-3 * high, __builtin_sqrt(low * high));
  }
}

/* Walks along the step, holding each parameter at the wall that it meets. Writes the end, and says if there was a wall. */
static int confine(region *r, const double *at, const double *lower, const double *upper, double *trial) {
  double reached[FREE];
  EACH(j) reached[j] = 0, trial[j] = at[j];
  for (int walls = 0;; walls++) {
    int first = -1;
    double share = 1;
    EACH(j) {
      const double end = at[j] + r->step[j];
      if (r->is_held[j] || !(end < lower[j] || end > upper[j])) continue;
      const double room = ((end < lower[j] ? lower[j] : upper[j]) - at[j] - reached[j]) / (r->step[j] - reached[j]);
      if (first < 0 || room < share) first = j, share = lesser(room, 1);
    }
    if (first < 0) {
      EACH(j) if (!r->is_held[j]) trial[j] += r->step[j];
      return walls > 0;
    }
    trial[first] = at[first] + r->step[first] < lower[first] ? lower[first] : upper[first];
    EACH(j) r->step[j] = reached[j] += share * (r->step[j] - reached[j]);
    r->step[first] = reached[first] = trial[first] - at[first];
    r->is_held[first] = 1;
    factor(r, r->damping);
    solve(r, 1);
  }
}
`;
