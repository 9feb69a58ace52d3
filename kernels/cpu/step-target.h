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
