import { LAYOUT } from "../packed-spectra.js";

/** A job is a fit's parameters, its lower and its upper bounds, and then these. No `iterations` means no progress. */
export const JOB = { spectrum: 0, signal: 1, iterations: 2, ceiling: 3, radius: 4, lastDistance: 5, size: 6 } as const;

/** C for the first steps of solvers/descent.ts in single precision. At any trouble it gives the fit up. */
export const APPROACH = `
/* Sums of squares must lie between this and its inverse. */
#define RANGE 1e28
#define MOST_ITERATIONS 30
/* Double precision takes over when the next point should be within this many tolerances, or this one is so near. */
#define HAND_OVER 300
#define NEAREST 0.01
/* When steps shrink by this factor, JᵀJ changes by about its square, and is kept. */
#define SETTLED_RATE 0.05

/* The last vector of a row may be read past its end. */
typedef double equations[TRIANGLE(COLUMNS) + LANES];

typedef struct {
  fvec sums[TRIANGLE(COLUMNS)], tile[TILE_POINTS / LANES * COLUMNS];
  region region;
  equations at_start, normals[2];
  double start[PARAMETERS], table[TABLE_SIZE];
  /* The spectrum's points, and then the Jacobian at the start. */
  fpoints points[];
} workspace;

INLINE int vectors_of(int points) { return (points + 2 * LANES - 1) / (2 * LANES); }

INLINE int are_alike(const int *layout, const int *before) {
  return before && ${[LAYOUT.points, LAYOUT.axes, LAYOUT.weight].map((field) => `layout[${field}] == before[${field}]`).join(" && ")};
}

/* Spectra with the same axes, weights and start have the same Jacobian there, so it is computed for the first of them. */
static void evaluate_start(workspace *w, double *start, const int *layout, const int *before, const double *values) {
  const int vectors = vectors_of(layout[${LAYOUT.points}]);
  fvec *const rows = (fvec *)(w->points + vectors);
  const int is_alike = are_alike(layout, before);
  start[PARAMETERS + 2 * FREE + ${JOB.signal}] = narrow_points(layout, values, !is_alike, w->points);
  if (!is_alike || __builtin_memcmp(start, w->start, sizeof w->start)) {
    __builtin_memcpy(w->start, start, sizeof w->start);
    rough_normal(start, w->points, vectors, CURVATURE, rows, w->sums, w->table, w->at_start);
  }
  for (int j = 0; j < COLUMNS; j++) w->sums[j] = f_spread(0);
  for (int done = 0; done < vectors; done += 16)
    add_gradient(rows + done * COLUMNS, w->points + done, vectors - done < 16 ? vectors - done : 16, w->sums);
  rough_totals(w->sums, COLUMNS, w->at_start + TRIANGLE(FREE));
}

INLINE int is_in_range(double square) { return square > 1 / RANGE && square < RANGE; }

/* A first approach to a bound stops short of it: landing a height on zero would hide its peak's slopes. */
static int take_step(region *r, const double *at, const double *lower, const double *upper, char *has_neared, double *trial) {
  int is_clear = 1;
  EACH(j) {
    const double reach = at[j] + r->step[j] * (1 / FIRST_APPROACH);
    is_clear &= (reach > lower[j]) & (reach < upper[j]) & !has_neared[j];
    trial[j] = at[j] + r->step[j];
  }
  if (is_clear) return 0;
  double low[FREE], high[FREE];
  EACH(j) {
    const double share = has_neared[j] ? 0 : 1 - FIRST_APPROACH;
    low[j] = lower[j] == -INF ? lower[j] : lower[j] + share * (at[j] - lower[j]);
    high[j] = upper[j] == INF ? upper[j] : upper[j] - share * (upper[j] - at[j]);
  }
  const int met_wall = confine(r, at, low, high, trial);
  EACH(j) has_neared[j] = trial[j] <= low[j] || trial[j] >= high[j];
  return met_wall;
}

static __attribute__((noinline)) void approach(workspace *w, double *trial, int points, double tolerance, int most) {
  const double *lower = trial + PARAMETERS, *upper = lower + FREE;
  double *const job = trial + PARAMETERS + 2 * FREE;
  const double freedom = points > FREE ? points - FREE : 1, rounding = 0x1p-23 * __builtin_sqrt(job[${JOB.signal}]);
  region *const r = &w->region;
  double at[FREE], gradient[FREE + LANES] = {0}, cost = 0, radius = 0, noise = 0, distance = 0, attainable = 0;
  double predicted = 0, length = 0, slope = 0;
  char has_neared[FREE];
  const double *found = w->at_start;
  int is_full = 0, is_settled = 0;
  EACH(j) r->scale[j] = r->is_held[j] = has_neared[j] = 0;
  r->gradient = gradient;
  r->damping = 0;

  for (int iterations = 1; iterations <= most; iterations++) {
    const double found_cost = found[DIAGONAL(FREE)], fall = cost - found_cost;
    if (!is_in_range(found_cost)) return;
    double agreement = 1;
    if (iterations == 1) radius = __builtin_sqrt(found_cost);
    else {
      if (!(is_full && predicted <= noise && fall >= -noise)) agreement = fall / predicted;
      if (agreement < 0.25) radius = lesser(radius, length) * lesser(0.5, greater(slope / (2 * slope + fall), 0.1));
      else if (agreement > 0.75) radius = greater(radius, 2 * length);
    }
    const int is_kept = agreement > 1e-4;
    if (is_kept) {
      cost = found_cost;
      EACH(j) at[j] = trial[j], gradient[j] = found[TRIANGLE(FREE) + j];
    }
    if (is_kept && !is_settled) {
      r->curvature = found;
      EACH(j) {
        if (!is_in_range(found[DIAGONAL(j)])) return;
        r->scale[j] = greater(r->scale[j], __builtin_sqrt(found[DIAGONAL(j)]));
      }
    }
    const double last_distance = is_kept && is_full ? distance : 0, last_attainable = attainable, guess = r->damping;
    attainable = gauss_newton(r, at, lower, upper, is_settled);
    if (!(attainable < INF)) return;
    noise = 2 * rounding * (__builtin_sqrt(cost) + rounding);
    distance = __builtin_sqrt(attainable * freedom / cost);
    const double rate = lesser(distance / last_distance, 1);
    const int is_near = distance * rate < HAND_OVER * tolerance || distance < NEAREST ||
      attainable <= (last_distance > 0 && rate >= 0.9 ? noise : noise / 1000);

    shorten(r, radius, guess);
    is_full = !take_step(r, at, lower, upper, has_neared, trial) && r->damping == 0;
    if (is_near) {
      job[${JOB.iterations}] = iterations;
      job[${JOB.ceiling}] = cost + noise;
      job[${JOB.radius}] = radius;
      job[${JOB.lastDistance}] = is_full ? distance : 0;
      return;
    }
    length = step_length(r);
    slope = -attainable;
    predicted = attainable;
    if (!is_full) {
      slope = predicted = 0;
      EACH(j) slope += r->step[j] * gradient[j], predicted -= r->step[j] * (2 * gradient[j] + curved(r, j));
      if (!(predicted > (r->damping == 0 ? 0 : noise))) return;
    }
    is_settled = is_full && last_distance > 0 && attainable < SETTLED_RATE * SETTLED_RATE * last_attainable;
    double *const spare = w->normals[r->curvature == w->normals[0]];
    rough_normal(trial, w->points, vectors_of(points), is_settled ? GRADIENT : GRADIENT | CURVATURE, w->tile, w->sums, w->table, spare);
    found = spare;
  }
}

/* The scratch memory, in doubles, that keeps so many columns of a Jacobian. */
EXPORT int fitmill_room(int points, int columns) {
  return (64 + sizeof(workspace) + (vectors_of(points) + 1) * (sizeof(fpoints) + columns * sizeof(fvec))) / 8;
}

EXPORT void fitmill_approach(int count, double *jobs, const int *layout, const double *values, double *scratch,
    double tolerance, double max_iterations) {
  const unsigned long mode = flush_subnormals();
  workspace *const w = aligned(scratch);
  const int *before = 0;
  for (; count > 0; count--, jobs += PARAMETERS + 2 * FREE + ${JOB.size}) {
    const int *own = layout + (long)jobs[PARAMETERS + 2 * FREE + ${JOB.spectrum}] * ${LAYOUT.size};
    evaluate_start(w, jobs, own, before, values);
    approach(w, jobs, own[${LAYOUT.points}], tolerance, lesser(max_iterations, MOST_ITERATIONS));
    before = own;
  }
  restore_subnormals(mode);
}
`;
