/* Where lines are many points wide, every second or fourth point gives nearly the same JᵀJ as all of them. An error in
 * JᵀJ changes only the path to the minimum, since Jᵀr and the cost are still summed over all points. */

#define WIDEST_SPACING 4
#define SINGLE_TILE (TILE_POINTS / LANES / WIDEST_SPACING * WIDEST_SPACING)
/* With ten parameters, picking the points costs as much as the products that it saves. */
#define CAN_THIN (FREE >= 12)
/* Points are left out if that changes no diagonal entry by more than these fractions, whichever points are kept. Near
 * the start the model's own curvature is the greater error. Later, 0.03 cost five peaks 0.7 more steps, and 0.01 0.15.
 */
#define FIRST_THINNING_ERROR 0.05f
#define THINNING_ERROR 0.007f
/* A JᵀJ that turns out to be wrong by this much is summed again. */
#define MOST_THINNING_ERROR 0.1f

typedef struct {
  /* Over all points: Jᵀr and the cost, and the diagonal. */
  fvec slopes[COLUMNS], squares[COLUMNS];
  /* The rows of the points that are kept, until there are enough for a tile. */
  fvec rows[SINGLE_TILE * COLUMNS];
  int length;
} thinned_sums;

INLINE fvec every_other(fvec a, fvec b, int first) {
#if defined(__clang__)
  fvec picked;
#pragma unroll
  for (int lane = 0; lane < LANES; lane++)
    picked[lane] = a[2 * lane + first], picked[LANES + lane] = b[2 * lane + first];
  return picked;
#else
  const fvec lanes = narrow(lane_numbers(), lane_numbers() + LANES);
  return __builtin_shuffle(a, b, 2 * __builtin_convertvector(lanes, fmask) + first);
#endif
}

/* `rows` hold residuals, and are overwritten up to the next multiple of four. Adds JᵀJ / `spacing` to `sums`. */
static void add_thinned(fvec *restrict rows, int length, int spacing, thinned_sums *restrict thin,
                        fvec *restrict sums) {
  for (; length % WIDEST_SPACING; length++)
    for (int j = 0; j < COLUMNS; j++) rows[length * COLUMNS + j] = f_spread(0);
  if (thin->length + length / spacing > SINGLE_TILE) {
    f_add_products(thin->rows, thin->length, sums);
    thin->length = 0;
  }
  fvec *kept = thin->rows + thin->length * COLUMNS;
  for (const fvec *row = rows; row < rows + length * COLUMNS; row += WIDEST_SPACING * COLUMNS) {
    const fvec *const r = row + FREE, ra = r[0], rb = r[COLUMNS], rc = r[2 * COLUMNS], rd = r[3 * COLUMNS];
#pragma GCC unroll 2
    for (int j = 0; j < COLUMNS; j++) {
      const fvec a = row[j], b = row[COLUMNS + j], c = row[2 * COLUMNS + j], d = row[3 * COLUMNS + j];
      thin->slopes[j] = thin->slopes[j] + a * ra + b * rb + c * rc + d * rd;
      thin->squares[j] = thin->squares[j] + a * a + b * b + c * c + d * d;
      const fvec first = every_other(a, b, 1), second = every_other(c, d, 1);
      if (spacing == 2) kept[j] = first, kept[COLUMNS + j] = second;
      else kept[j] = every_other(first, second, 0);
    }
    kept += WIDEST_SPACING / spacing * COLUMNS;
  }
  thin->length += length / spacing;
}

/* The widest spacing that keeps the diagonal within `error`. A lane of `squares` has summed every 2·LANES-th point. */
static int spacing_within(const fvec *squares, float error) {
  typedef float quarters __attribute__((vector_size(16)));
  typedef int verdicts __attribute__((vector_size(16)));
  verdicts suits_two = {-1, -1, -1, -1}, suits_four = suits_two;
  for (int j = 0; j < FREE; j++) {
    quarters parts = {0};
#pragma GCC unroll 4
    for (int k = 0; k < LANES / 2; k++) parts += ((const quarters *)(squares + j))[k];
    const quarters halves = parts + (quarters){parts[2], parts[3], parts[0], parts[1]};
    const quarters whole = halves + (quarters){halves[1], halves[0], halves[3], halves[2]};
    suits_two &= 2 * halves <= (1 + error) * whole;
    suits_four &= (4 * parts <= (1 + error) * whole) & (4 * parts >= (1 - error) * whole);
  }
  return suits_four[0] & suits_four[1] & suits_four[2] & suits_four[3] ? 4 : suits_two[0] & suits_two[1] ? 2 : 1;
}
