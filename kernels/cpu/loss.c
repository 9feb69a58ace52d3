/* A loss is one long chain of slow operations. In a loop of its own, the processor works on several points' at once.
 * The generator defines COLUMNS and TILE_POINTS, and writes the two functions that are declared here. */

/* Writes one point's part of the cost. `axis0` is the model. */
INLINE void loss_square(vec axis0, vec measured, vec weight, vec *restrict results);
/* Writes its signed root, and that root's derivative by the model. */
INLINE void loss_root(vec axis0, vec measured, vec weight, vec *restrict results);

INLINE vec add_losses(vec cost, const vec *model, const double *measured, const double *weight, int length) {
  for (int i = 0; i < length; i++) {
    vec square;
    loss_square(model[i], load(measured + i * LANES), load(weight + i * LANES), &square);
    cost += square;
  }
  return cost;
}

/* Turns rows of the model's derivatives and the model into rows of the Jacobian and the residual. */
INLINE void apply_loss_to_rows(vec *rows, const double *measured, const double *weight, int length) {
  vec results[TILE_POINTS / LANES][2];
  for (int i = 0; i < length; i++)
    loss_root(rows[(i + 1) * COLUMNS - 1], load(measured + i * LANES), load(weight + i * LANES), results[i]);
  for (int i = 0; i < length; i++, rows += COLUMNS) {
#pragma GCC unroll 8
    for (int j = 0; j < COLUMNS - 1; j++) rows[j] *= results[i][1];
    rows[COLUMNS - 1] = results[i][0];
  }
}
