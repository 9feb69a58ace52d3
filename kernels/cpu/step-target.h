/* What kernels/step/ asks of its target. A library includes no header, so that any C compiler can build it. */

#undef sqrt
#undef fabs
#undef isfinite
#undef INFINITY
#undef NAN
#define sqrt __builtin_sqrt
#define fabs __builtin_fabs
#define isfinite __builtin_isfinite
#define INFINITY INF
#define NAN NOT_A_NUMBER

/* The factor lies by columns, each a whole number of vectors, for vector-cholesky.c. As much again is its scratch. */
#define FACTOR_PITCH ((COLUMNS + LANES - 1) / LANES * LANES)
#define FACTORED(row, column) ((column)*FACTOR_PITCH + (row))
typedef double factor_storage[2 * COLUMNS * FACTOR_PITCH] __attribute__((aligned(8 * LANES)));
