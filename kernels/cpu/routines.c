/* The routines of kernels/kernel.ts, for many pairs. The generator defines PARAMETERS and WORK_SIZE, and writes each
 * routine for one pair. That stays out of line, so that no arithmetic moves past the change of rounding mode. */

/* As LAYOUT of kernels/packed-spectra.ts. */
typedef struct {
  int points, stride, axes, measured, weight;
} spectrum_layout;

/* `one_normal` also writes the `residuals`, unless that is null, and sums as narrowed-products.c if `is_narrowed`. */
typedef void one_routine(const double *restrict parameters, const spectrum_layout *restrict layout,
                         const double *restrict values, double *restrict result, vec *restrict work,
                         double *restrict table, double *restrict residuals, int is_narrowed);
static __attribute__((noinline)) one_routine one_curve, one_cost, one_normal;

#define FOR_MANY_PAIRS(name, routine)                                                                                  \
  EXPORT void name(int count, const int *spectra, const double *parameters, const spectrum_layout *layouts,            \
                   const double *values, double *results, int result_stride, double *scratch) {                        \
    const unsigned long mode = flush_subnormals();                                                                     \
    double *const work = aligned(scratch);                                                                             \
    for (long pair = 0; pair < count; pair++)                                                                          \
      routine(parameters + pair * PARAMETERS, layouts + spectra[pair], values, results + pair * result_stride,         \
              (vec *)work, work + WORK_SIZE, 0, 0);                                                                    \
    restore_subnormals(mode);                                                                                          \
  }

FOR_MANY_PAIRS(fitmill_curve, one_curve)
FOR_MANY_PAIRS(fitmill_cost, one_cost)
FOR_MANY_PAIRS(fitmill_normal, one_normal)
