/* The parts of the normal equations in single precision that do not depend on the model. The generator defines AXES,
 * and writes the functions that are declared here. */

/* One vector of points. `rest` is what narrowing took from an axis. For least squares `measured` is weighted. */
typedef struct {
  fvec weight, measured, axis[AXES], rest[AXES];
} single_points;

typedef struct {
  fvec sums[NORMAL_SIZE], tile[SINGLE_TILE * COLUMNS];
  thinned_sums thin;
  /* JᵀJ may next be summed over one in so many points. */
  int spacing;
} single_scratch;

/* In the place of a spacing: only Jᵀr and the cost are wanted. */
#define NO_CURVATURE 0

/* Computes the model's rows a tile at a time, and hands each tile to `add_tile`. A row is the Jacobian's and then the
 * model, all weighted if the loss is least squares, so it does not depend on the data. The tiles follow each other in
 * `rows` if `keeps_rows`. */
static __attribute__((noinline)) void single_rows(const double *restrict parameters, const single_points *restrict at,
                                                  int vectors, int spacing, fvec *restrict rows, int keeps_rows,
                                                  single_scratch *scratch, double *restrict table);

#if !IS_QUADRATIC
/* Writes the loss's residual and its slope. */
INLINE void single_loss(fvec axis0, fvec measured, fvec weight, fvec *restrict results);

/* A loss is one long chain of slow operations. In a loop of its own, the processor works on several points' at once. */
static void apply_loss(fvec *rows, const single_points *at, int length) {
  fvec results[SINGLE_TILE][2];
  for (int i = 0; i < length; i++) single_loss(rows[i * COLUMNS + FREE], at[i].measured, at[i].weight, results[i]);
  for (int i = 0; i < length; i++, rows += COLUMNS) {
#pragma GCC unroll 8
    for (int j = 0; j < FREE; j++) rows[j] *= results[i][1];
    rows[FREE] = results[i][0];
  }
}
#endif

INLINE int single_vectors(int points) { return (points + 2 * LANES - 1) / (2 * LANES); }

static void narrow_points(const spectrum_layout *layout, const double *values, int with_axes, single_points *to) {
  const double *measured = values + layout->measured, *weight = values + layout->weight;
  for (int point = 0; point < layout->points; point += 2 * LANES, to++) {
    /* Past the end, the last vector is read again with no weight. */
    const int next = point + LANES < layout->points ? point + LANES : point;
    const vec low = load(weight + point), high = next > point ? load(weight + next) : spread(0);
    const vec first = load(measured + point), second = load(measured + next);
    to->measured = IS_QUADRATIC ? narrow(low * first, high * second) : narrow(first, second);
    to->weight = narrow(low, high);
    for (int axis = 0; with_axes && axis < AXES; axis++) {
      const double *run = values + layout->axes + axis * layout->stride;
      to->axis[axis] = narrow(load(run + point), load(run + next));
      to->rest[axis] = narrow(remainder_of(load(run + point)), remainder_of(load(run + next)));
    }
  }
}

#define EACH_OF_BAND _Pragma("GCC unroll 8") for (int j = 0; j < width; j++)

INLINE void add_slopes(const fvec *rows, const single_points *at, int length, fvec *restrict sums, int left, int width,
                       int is_last) {
  fvec band[8];
  EACH_OF_BAND band[j] = sums[left + j];
  for (const fvec *row = rows; row < rows + length * COLUMNS; row += COLUMNS, at++) {
    const fvec residual = IS_QUADRATIC ? row[FREE] - at->measured : row[FREE];
    EACH_OF_BAND band[j] += residual * (is_last && j == width - 1 ? residual : row[left + j]);
  }
  EACH_OF_BAND sums[left + j] = band[j];
}

static __attribute__((noinline)) void add_tile(fvec *rows, const single_points *at, int length, int spacing,
                                               single_scratch *scratch) {
  fvec *const sums = scratch->sums;
#if !IS_QUADRATIC
  apply_loss(rows, at, length);
#endif
  if (spacing != NO_CURVATURE) {
    /* The residuals take the model's place only for the products, since the rows may be kept for other data. */
    fvec model[SINGLE_TILE];
    for (int i = 0; IS_QUADRATIC && i < length; i++) {
      model[i] = rows[i * COLUMNS + FREE];
      rows[i * COLUMNS + FREE] -= at[i].measured;
    }
    if (CAN_THIN && spacing > 1) add_thinned(rows, length, spacing, &scratch->thin, sums);
    else f_add_products(rows, length, sums);
    for (int i = 0; IS_QUADRATIC && spacing == 1 && i < length; i++) rows[i * COLUMNS + FREE] = model[i];
    return;
  }
  const int last = FREE / 8 * 8;
#pragma GCC unroll 1
  for (int left = 0; left < last; left += 8) add_slopes(rows, at, length, sums + TRIANGLE(FREE), left, 8, 0);
  add_slopes(rows, at, length, sums + TRIANGLE(FREE), last, COLUMNS - last, 1);
}

static void single_totals(const fvec *sums, int count, double factor, double *to) {
  int i = 0;
#ifdef FOLD_EIGHT
  /* Pairs of floats move as doubles do. */
#define EVERY_OTHER(a, k) __builtin_shufflevector(a, a, k, k + 2, k + 4, k + 6, k + 8, k + 10, k + 12, k + 14)
#define F_ADD(a, b) ((vec)((fvec)(a) + (fvec)(b)))
  for (; i + 8 <= count; i += 8) {
    const fvec pairs = (fvec)FOLD_EIGHT(F_ADD, (const vec *)(sums + i));
    const half_fvec both = EVERY_OTHER(pairs, 0) + EVERY_OTHER(pairs, 1);
    store(to + i, factor * __builtin_convertvector(both, vec));
  }
#endif
  for (; i < count; i++) to[i] = factor * total(f_folded(sums[i]));
}

/* Writes Jᵀr and the cost, and JᵀJ unless `spacing` is NO_CURVATURE. With no `parameters`, the rows are those in
 * `kept`; else they are written there, unless that is null. Rows that are kept are not thinned. */
static void single_normal(const double *parameters, const single_points *at, int vectors, int spacing, fvec *kept,
                          single_scratch *scratch, double *table, double *normal) {
  thinned_sums *const thin = &scratch->thin;
  const int is_thinned = CAN_THIN && spacing > 1;
  for (int i = spacing == NO_CURVATURE ? TRIANGLE(FREE) : 0; i < NORMAL_SIZE; i++) scratch->sums[i] = f_spread(0);
  for (int j = 0; is_thinned && j < COLUMNS; j++) thin->slopes[j] = thin->squares[j] = f_spread(0);
  thin->length = 0;
  if (parameters) single_rows(parameters, at, vectors, spacing, kept ? kept : scratch->tile, kept != 0, scratch, table);
  for (int done = 0; !parameters && done < vectors; done += SINGLE_TILE)
    add_tile(kept + done * COLUMNS, at + done, vectors - done < SINGLE_TILE ? vectors - done : SINGLE_TILE, spacing,
             scratch);
  /* Apart, so that Jᵀr is rounded alike with and without JᵀJ. */
  single_totals(is_thinned ? thin->slopes : scratch->sums + TRIANGLE(FREE), COLUMNS, 1, normal + TRIANGLE(FREE));
  if (spacing == NO_CURVATURE) return;
  if (is_thinned) f_add_products(thin->rows, thin->length, scratch->sums);
  single_totals(scratch->sums, TRIANGLE(FREE), spacing, normal);
  for (int j = 0; CAN_THIN && !is_thinned && j < FREE; j++) thin->squares[j] = scratch->sums[DIAGONAL(j)];
  scratch->spacing = CAN_THIN ? spacing_within(thin->squares, THINNING_ERROR) : 1;
}

/* With as few points in JᵀJ as the last evaluation allowed, unless a line has become too narrow for that. */
static void single_thinned_normal(const double *parameters, const single_points *at, int vectors,
                                  single_scratch *scratch, double *table, double *normal) {
  int spacing;
  do {
    spacing = scratch->spacing;
    single_normal(parameters, at, vectors, spacing, 0, scratch, table, normal);
  } while (CAN_THIN && scratch->spacing < spacing &&
           spacing_within(scratch->thin.squares, MOST_THINNING_ERROR) < spacing);
}
