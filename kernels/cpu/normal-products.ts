export const BLOCKS = `
#if defined(__AVX512F__) || defined(__aarch64__)
#define BLOCK 4
#else
#define BLOCK 3
#endif
#define TRIANGLE(row) ((row) * ((row) + 1) / 2)
#define UNROLLED _Pragma("GCC unroll 4")
#define EACH_ENTRY \\
  UNROLLED for (int i = 0; i < BLOCK; i++) UNROLLED for (int j = 0; j < BLOCK; j++) \\
    if (i < rows && (j <= i || !on_diagonal))
`;

/**
 * C that adds the products of a tile's first `size` columns to a lower triangle, in square blocks whose sums stay in
 * registers. It needs COLUMNS and `BLOCKS`. A tile holds, for each vector of points, one vector per column.
 */
export function normalProducts(vec: "vec" | "fvec", size: "COLUMNS" | "FREE"): string {
  const prefix = vec === "fvec" ? "f_" : "";
  return `
INLINE void ${prefix}add_block(const ${vec} *restrict tile, int length, ${vec} *restrict sums, int top, int left, int rows,
                      int on_diagonal) {
  ${vec} block[BLOCK][BLOCK];
  EACH_ENTRY block[i][j] = sums[TRIANGLE(top + i) + left + j];
  for (const ${vec} *row = tile; row < tile + length * COLUMNS; row += COLUMNS) {
    /* Each value is loaded once and pinned to a register; left alone, GCC loads it again for every product. */
    ${vec} across[BLOCK], down[BLOCK];
    UNROLLED for (int j = 0; j < BLOCK; j++) if (j < rows || !on_diagonal) across[j] = (${vec})rounded((vec)row[left + j]);
    UNROLLED for (int i = 0; i < BLOCK; i++) if (i < rows) down[i] = on_diagonal ? across[i] : (${vec})rounded((vec)row[top + i]);
    EACH_ENTRY block[i][j] += down[i] * across[j];
  }
  EACH_ENTRY sums[TRIANGLE(top + i) + left + j] = block[i][j];
}

INLINE void ${prefix}add_band(const ${vec} *restrict tile, int length, ${vec} *restrict sums, int top, int rows) {
  _Pragma("GCC unroll 1") for (int left = 0; left < top; left += BLOCK) ${prefix}add_block(tile, length, sums, top, left, rows, 0);
  ${prefix}add_block(tile, length, sums, top, top, rows, 1);
}

static __attribute__((noinline)) void ${prefix}add_products(const ${vec} *restrict tile, int length, ${vec} *restrict sums) {
  const int rest = ${size} % BLOCK;
  _Pragma("GCC unroll 1") for (int top = 0; top < ${size} - rest; top += BLOCK) ${prefix}add_band(tile, length, sums, top, BLOCK);
  if (rest) ${prefix}add_band(tile, length, sums, ${size} - rest, rest);
}
`;
}
