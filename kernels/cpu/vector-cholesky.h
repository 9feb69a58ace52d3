/* The factor lies by columns, each a whole number of vectors, for vector-cholesky.c. As much again is its scratch. */
#define FACTOR_PITCH ((COLUMNS + LANES - 1) / LANES * LANES)
#define FACTORED(row, column) ((column)*FACTOR_PITCH + (row))
typedef double factor_storage[2 * COLUMNS * FACTOR_PITCH] __attribute__((aligned(8 * LANES)));
