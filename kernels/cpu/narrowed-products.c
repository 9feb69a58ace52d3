/* The model, its derivatives and the cost in double precision, but JᵀJ and Jᵀr summed in single. Nothing is lost to
 * cancellation in the model, so each entry is good to about SINGLE_EPSILON of its columns' lengths. A variance then
 * changes by that fraction times its inflation, and the minimum moves by that many standard errors times its root. */

/* Overwrites the tile. All of `sums` but the cost hold floats. */
static void add_narrowed_products(vec *tile, int length, vec *sums) {
  vec cost = sums[NORMAL_SIZE - 1];
  for (int i = 0; i < length; i++) cost += tile[i * COLUMNS + FREE] * tile[i * COLUMNS + FREE];
  half_fvec *to = (half_fvec *)tile;
  int i = 0;
  for (const vec *row = tile; i + 1 < length; i += 2, row += 2 * COLUMNS)
#pragma GCC unroll 4
    for (int j = 0; j < COLUMNS; j++, to += 2) {
      const half_fvec low = __builtin_convertvector(row[j], half_fvec);
      to[1] = __builtin_convertvector(row[COLUMNS + j], half_fvec);
      to[0] = low;
    }
  for (int j = 0; i < length && j < COLUMNS; j++, to += 2) *(fvec *)to = narrow(tile[i * COLUMNS + j], spread(0));
  sums[NORMAL_SIZE - 1] = spread(0);
  f_add_products((fvec *)tile, (length + 1) / 2, (fvec *)sums);
  sums[NORMAL_SIZE - 1] = cost;
}

static void narrowed_totals(const vec *sums, double *normal) {
  single_totals((const fvec *)sums, NORMAL_SIZE - 1, 1, normal);
  normal[NORMAL_SIZE - 1] = total(sums[NORMAL_SIZE - 1]);
}

/* The variances are then good to 1e-4 at worst. Where the last step ends changes them by as much. */
#define MOST_NARROWED_INFLATION 1e3

/* For the first evaluation after the steps in single precision, which have shown that the columns are in its range. */
INLINE int may_narrow(const step_state *s, double tolerance) {
  return s->inflation < MOST_NARROWED_INFLATION && SINGLE_EPSILON * sqrt(s->inflation) < 4 * tolerance;
}

/* After `step_finish`. The step's `inflation` frees only the parameters before each, and this frees all the others. */
static int is_served_by_narrowed(const step_state *s, const fit_outcome *outcome) {
  if (outcome->doubts) return 0;
  for (int j = 0; j < FREE; j++) {
    const int a = s->moving[j];
    if (a >= 0 && !(s->factored[FACTORED(a, a)] * s->normal[DIAGONAL(j)] < MOST_NARROWED_INFLATION)) return 0;
  }
  return 1;
}
