/* The frame that sums the products of a few columns. Each work-item keeps the whole lower triangle in registers, and a
 * team adds up its items' triangles once, at the end, AT_ONCE entries at a time. */

FRAME(total) {
  /* The odd pitch puts neighbouring entries in different banks. */
  local total exchange[AT_ONCE * (GROUP + 1)];
  if (IS_GROUP_IDLE) return;
  const pair_part part = OWN_PART;
  const int item = get_local_id(0), member = item % TEAM;

  total sums[TRIANGLE(COLUMNS)];
#pragma unroll
  for (int entry = 0; entry < TRIANGLE(COLUMNS); entry++) sums[entry] = (total)(0);
  for (int point = part.from + member; point < part.end; point += TEAM) {
    real row[COLUMNS];
    ROW(part, point, row);
#pragma unroll
    for (int i = 0; i < COLUMNS; i++) {
#pragma unroll
      for (int j = 0; j < COLUMNS; j++)
        if (j <= i) sums[TRIANGLE(i) + j] = add_product(sums[TRIANGLE(i) + j], row[i], row[j]);
    }
  }

  for (int first = 0; first < TRIANGLE(COLUMNS); first += AT_ONCE) {
    /* Registers have no addresses, so the entries move up in turn to places that the compiler knows. */
#pragma unroll
    for (int entry = 0; entry < TRIANGLE(COLUMNS); entry++) {
      if (entry < AT_ONCE) exchange[entry * (GROUP + 1) + item] = sums[entry];
      else sums[entry - AT_ONCE] = sums[entry];
    }
    barrier(CLK_LOCAL_MEM_FENCE);
    if (part.has_pair && member < AT_ONCE && first + member < TRIANGLE(COLUMNS)) {
      total sum = (total)(0);
      for (int other = 0; other < TEAM; other++)
        sum = add_totals(sum, exchange[member * (GROUP + 1) + item - member + other]);
      results[(size_t)part.number * result_stride + first + member] = sum;
    }
    barrier(CLK_LOCAL_MEM_FENCE);
  }
}
