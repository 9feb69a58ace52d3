/* The rows of a smeared model, for the frames. A pair's `hoisted` values are what the model's own kernel left on the
 * finer grid: its slopes, if they were asked for, and then its curve. The generator defines FREE and `loss_at`.
 *
 * `lookups` holds the matrices of kernels/smearing/matrix.ts. Each opens with two integers for each point: where its
 * weights start, and the first point of the finer grid that they apply to. One more integer ends the last point's. */

/* A job's fields, as in device-smearer.ts. The places are counted in `real`s. */
enum { JOB_SPECTRUM, JOB_FINE_STRIDE, JOB_INDEX_AT, JOB_WEIGHTS_AT };

INLINE real smeared(const pair_part part, int point, int column) {
  global const int *index = (global const int *)(part.lookups + part.job[JOB_INDEX_AT]) + 2 * point;
  global const real *weights = part.lookups + part.job[JOB_WEIGHTS_AT] + index[0];
  global const real *fine = part.hoisted + column * part.job[JOB_FINE_STRIDE] + index[1];
  total sum = (total)(0);
  for (int k = 0; k < index[2] - index[0]; k++) sum = add_product(sum, weights[k], fine[k]);
  return VALUE_OF(sum, real);
}

INLINE void curve_row(const pair_part part, int point, real *row) { row[0] = smeared(part, point, 0); }

INLINE void cost_row(const pair_part part, int point, real *row) {
  real slope;
  loss_at(smeared(part, point, 0), part.measured[point], part.weight[point], row, &slope);
}

INLINE void normal_row(const pair_part part, int point, real *row) {
  real slope;
  loss_at(smeared(part, point, FREE), part.measured[point], part.weight[point], row + FREE, &slope);
  /* A longer row would not stay in registers anyway. */
#if FREE <= 120
#pragma unroll
#endif
  for (int column = 0; column < FREE; column++) row[column] = slope * smeared(part, point, column);
}
