/* Adds the products of a tile's columns to a lower triangle, in square blocks whose sums stay in registers. A
 * tile holds, for each vector of points, COLUMNS vectors. This text stands once for each precision, after these:
 *   TILE_VECTOR  the vector type
 *   NAMED(name)  a function's name in this precision */

#if defined(__AVX512F__) || defined(__aarch64__)
#define BLOCK 4
#else
#define BLOCK 3
#endif
#define TRIANGLE(row) ((row) * ((row) + 1) / 2)
#define EACH_OF_BLOCK(i) _Pragma("GCC unroll 4") for (int i = 0; i < BLOCK; i++)
#define EACH_ENTRY EACH_OF_BLOCK(i) EACH_OF_BLOCK(j) if (i < rows && (j <= i || !on_diagonal))

INLINE void NAMED(add_block)(const TILE_VECTOR *restrict tile, int length, TILE_VECTOR *restrict sums, int top,
                             int left, int rows, int on_diagonal) {
  TILE_VECTOR block[BLOCK][BLOCK];
  EACH_ENTRY block[i][j] = sums[TRIANGLE(top + i) + left + j];
  for (const TILE_VECTOR *row = tile; row < tile + length * COLUMNS; row += COLUMNS) {
    /* Each value is loaded once and pinned to a register; left alone, GCC loads it again for every product. */
    TILE_VECTOR across[BLOCK], down[BLOCK];
    EACH_OF_BLOCK(j) if (j < rows || !on_diagonal) across[j] = (TILE_VECTOR)rounded((vec)row[left + j]);
    EACH_OF_BLOCK(i) if (i < rows) down[i] = on_diagonal ? across[i] : (TILE_VECTOR)rounded((vec)row[top + i]);
    EACH_ENTRY block[i][j] += down[i] * across[j];
  }
  EACH_ENTRY sums[TRIANGLE(top + i) + left + j] = block[i][j];
}

INLINE void NAMED(add_band)(const TILE_VECTOR *restrict tile, int length, TILE_VECTOR *restrict sums, int top,
                            int rows) {
#pragma GCC unroll 1
  for (int left = 0; left < top; left += BLOCK) NAMED(add_block)(tile, length, sums, top, left, rows, 0);
  NAMED(add_block)(tile, length, sums, top, top, rows, 1);
}

static __attribute__((noinline, unused)) void NAMED(add_products)(const TILE_VECTOR *restrict tile, int length,
                                                                  TILE_VECTOR *restrict sums) {
  const int rest = COLUMNS % BLOCK;
#pragma GCC unroll 1
  for (int top = 0; top < COLUMNS - rest; top += BLOCK) NAMED(add_band)(tile, length, sums, top, BLOCK);
  if (rest) NAMED(add_band)(tile, length, sums, COLUMNS - rest, rest);
}

#undef TILE_VECTOR
#undef NAMED
