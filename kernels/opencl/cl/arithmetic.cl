/* The numbers of a program. The generator defines IS_SINGLE, and HAS_DOUBLE if the program may use doubles.
 * A `total` is a running sum of products. In single precision it carries what rounding took from it: Dot2 of Ogita,
 * Rump and Oishi, "Accurate sum and dot product" (2005). JᵀJ squares the condition number, so it needs those digits. */

#if HAS_DOUBLE
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
#endif

#define INLINE static inline __attribute__((always_inline))

#if IS_SINGLE
typedef float real;
typedef float2 total;
#define LARGEST FLT_MAX

INLINE total add_totals(total a, total b) {
#pragma OPENCL FP_CONTRACT OFF
  const float sum = a.x + b.x, taken = sum - a.x;
  return (total)(sum, (a.y + b.y) + ((a.x - (sum - taken)) + (b.x - taken)));
}

INLINE total add_product(total sum, real a, real b) {
#pragma OPENCL FP_CONTRACT OFF
  const float product = a * b;
  return add_totals(sum, (total)(product, fma(a, b, -product)));
}

/* A total's value as a `type`. */
#define VALUE_OF(sum, type) ((type)(sum).x + (type)(sum).y)
#else
typedef double real;
typedef double total;
#define LARGEST DBL_MAX

INLINE total add_totals(total a, total b) { return a + b; }
INLINE total add_product(total sum, real a, real b) { return fma(a, b, sum); }
#define VALUE_OF(sum, type) (sum)
#endif
