/** The macros and helpers that C in the sasmodels convention takes for granted. */
const HELPERS = `
#define SAS_DOUBLE dou ## ble
#define M_PI 3.14159265358979323846
#define M_PI_2 1.57079632679489661923
#define M_PI_4 0.78539816339744830962
#define M_1_PI 0.31830988618379067154
#define M_2_PI 0.63661977236758134308
#define M_2_SQRTPI 1.12837916709551257390
#define M_E 2.71828182845904523536
#define M_LN2 0.69314718055994530942
#define M_LN10 2.30258509299404568402
#define M_SQRT2 1.41421356237309504880
#define M_SQRT1_2 0.70710678118654752440
#define M_PI_180 0.01745329251994329577
#define M_4PI_3 4.18879020478639098462
#define SINCOS(angle, sine, cosine) do { const double radians_ = (angle); sine = sin(radians_); cosine = cos(radians_); } while (0)

static double square(double a) { return a * a; }
static double cube(double a) { return a * a * a; }
static double clip(double a, double least, double most) { return a < least ? least : (a > most ? most : a); }
static double sas_sinx_x(double a) { return a != 0.0 ? sin(a) / a : 1.0; }

static void SET_VEC(double *v, double a, double b, double c) { v[0] = a; v[1] = b; v[2] = c; }
static void SCALE_VEC(double *v, double factor) { for (int i = 0; i < 3; i++) v[i] *= factor; }
static void ADD_VEC(double *sum, const double *u, const double *v) { for (int i = 0; i < 3; i++) sum[i] = u[i] + v[i]; }
static double SCALAR_VEC(const double *u, const double *v) { return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]; }
static double MAG_VEC(const double *v) { return sqrt(SCALAR_VEC(v, v)); }
/* The part of u at right angles to v. */
static void ORTH_VEC(double *rest, const double *u, const double *v) {
  const double along = SCALAR_VEC(u, v) / SCALAR_VEC(v, v);
  for (int i = 0; i < 3; i++) rest[i] = u[i] - along * v[i];
}

/* For older plug-ins that define Iqxy: the direction of q in the frame turned by Rz(phi) Ry(theta) Rz(psi). */
static double particle_cosine(int axis, double qx, double qy, double theta, double phi, double psi) {
  const double azimuth = atan2(qy, qx) - phi * M_PI_180, turn = psi * M_PI_180;
  const double a = cos(azimuth) * cos(theta * M_PI_180), b = sin(azimuth);
  if (axis == 2) return cos(azimuth) * sin(theta * M_PI_180);
  return axis == 0 ? a * cos(turn) + b * sin(turn) : b * cos(turn) - a * sin(turn);
}
#define ORIENT_SYMMETRIC(qx, qy, theta, phi, q, sine, cosine) do { \\
  q = hypot(qx, qy); \\
  cosine = q > 0.0 ? particle_cosine(2, qx, qy, theta, phi, 0.0) : 1.0; \\
  sine = sqrt(1.0 - square(cosine)); } while (0)
/* The convention has this one's third cosine negated. */
#define ORIENT_ASYMMETRIC(qx, qy, theta, phi, psi, q, a, b, c) do { \\
  q = hypot(qx, qy); \\
  a = particle_cosine(0, qx, qy, theta, phi, psi); \\
  b = particle_cosine(1, qx, qy, theta, phi, psi); \\
  c = -particle_cosine(2, qx, qy, theta, phi, psi); } while (0)
`;

/** The functions of floating-point arguments that both C and OpenCL have. */
export const MATH_FUNCTIONS: readonly string[] = `acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh erf
  erfc exp exp2 expm1 fabs fdim floor fma fmax fmin fmod frexp hypot ldexp lgamma log log10 log1p log2 modf pow remainder
  rint round sin sinh sqrt tan tanh tgamma trunc`.split(/\s+/);

const PLATFORMS = {
  cpu: `#include <float.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#define constant const
#define pconstant const
#define pglobal
#define powr pow
#define pown pow`,
  opencl: `#define USE_OPENCL
#define USE_GPU
#define pconstant constant
#define pglobal global
typedef int int32_t;
${MATH_FUNCTIONS.map((name) => `#define ${name}f ${name}`).join("\n")}`,
};

export function cHeader(target: "cpu" | "opencl", precision: "double" | "single"): string {
  return `${PLATFORMS[target]}\n#define FLOAT_SIZE ${precision === "single" ? 4 : 8}${HELPERS}`;
}
