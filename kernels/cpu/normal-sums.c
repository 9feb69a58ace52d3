/* How `one_normal` sums its tiles' products. The generator defines CAN_NARROW if it includes narrowed-products.c. */

#if CAN_NARROW
static void add_narrowed_products(vec *tile, int length, vec *sums);
static void narrowed_totals(const vec *sums, double *normal);
#endif

INLINE void add_to_normal(vec *tile, int length, vec *sums, __attribute__((unused)) int is_narrowed) {
#if CAN_NARROW
  if (is_narrowed) add_narrowed_products(tile, length, sums);
  else
#endif
    add_products(tile, length, sums);
}

INLINE void normal_totals(const vec *sums, double *normal, __attribute__((unused)) int is_narrowed) {
#if CAN_NARROW
  if (is_narrowed) narrowed_totals(sums, normal);
  else
#endif
    totals(sums, TRIANGLE(COLUMNS), normal);
}
