/* The frame that writes each column as a curve. */

FRAME(real) {
  if (IS_GROUP_IDLE) return;
  const pair_part part = OWN_PART;
  global real *curves = results + (size_t)part.pair * result_stride;
  for (int point = part.from + (int)get_local_id(0) % TEAM; point < part.end; point += TEAM) {
    real row[COLUMNS];
    ROW(part, point, row);
#pragma unroll
    for (int column = 0; column < COLUMNS; column++) curves[column * part.stride + point] = row[column];
  }
}
