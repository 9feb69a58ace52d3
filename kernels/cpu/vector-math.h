/* The elementary functions on vectors of doubles. docs/models.md states their errors. It needs the vector types. */

/* Adding this rounds to a whole number and leaves it in the low bits. */
#define ROUNDER 0x1.8p52
/* Split constants: the high parts end in zero bits, so their products with whole numbers are exact. */
#define LN2_HIGH 0.6931471803691238
#define LN2_LOW 1.9082149292705877e-10
#define HALF_PI_HIGH 1.5707963267341256
#define HALF_PI_MIDDLE 6.077100506303966e-11
#define HALF_PI_LOW 2.0222662487959506e-21
#define PI 3.141592653589793
#define LOG2_E 1.4426950408889634
#define ROOT_HALF 0.7071067811865476
#define SIN_EIGHTH 0.3826834323650898
#define COS_EIGHTH 0.9238795325112867
#define TAN_EIGHTH 0.41421356237309515

#define COEFFICIENTS static const __attribute__((unused)) double
/* Chebyshev fits. Beside each: the function, its interval, and the fit's greatest absolute error. */
/* (eʳ − 1 − r)/r² for |r| ≤ ln2/2: 1.4e-18. */
COEFFICIENTS EXP_FIT[] = {0.5,
                          0.1666666666666667,
                          0.04166666666666667,
                          0.008333333333326136,
                          0.0013888888888883748,
                          0.00019841269874820627,
                          2.4801587325547743e-5,
                          2.7557255400206422e-6,
                          2.75572736431103e-7,
                          2.5105217004720745e-8,
                          2.0914686968086876e-9};
/* The same for |r| ≤ ln2/32: 6e-14, which r² brings to 3e-17. */
COEFFICIENTS NARROW_EXP_FIT[] = {0.5, 0.16666666665301144, 0.041666666664959766, 0.008333449724528355,
                                 0.0013889034377693012};
/* (2·artanh s − 2s)/s³ in z = s², for |s| ≤ 0.172: 3e-16, which s² brings to 1e-17. */
COEFFICIENTS LOG_FIT[] = {0.666666666666667,  0.3999999999989889,  0.28571428626253836, 0.22222211089379496,
                          0.1818289243253687, 0.15331611722055008, 0.14617807153417325};
/* (sin r − r)/r³ in z = r², for |r| ≤ π/4: 2e-17. */
COEFFICIENTS SIN_FIT[] = {-0.16666666666666666,  0.008333333333330936,   -0.00019841269836740532,
                          2.7557316093198404e-6, -2.5051129896450185e-8, 1.5917988979397435e-10};
/* (cos r − 1 + r²/2)/r⁴ in z = r², for |r| ≤ π/4: 1.3e-18. */
COEFFICIENTS COS_FIT[] = {0.041666666666666664,  -0.0013888888888887389, 2.48015872987544e-5,
                          -2.755731726587808e-7, 2.087614504941318e-9,   -1.138254464534925e-11};
/* (sin r − r)/r³ and (cos r − 1)/r², for |r| ≤ π/16: 4.3e-16 and 3.5e-19, which r² brings far below rounding. */
COEFFICIENTS NARROW_SIN_FIT[] = {-0.16666666666666624, 0.00833333333297354, -0.00019841265179523624,
                                 2.753798973305751e-6};
COEFFICIENTS NARROW_COS_FIT[] = {-0.5, 0.04166666666666621, -0.001388888888795194, 2.480158050326919e-5,
                                 -2.753718442656493e-7};
/* (arctan t − t)/t³ in z = t², for |t| ≤ tan(π/8): 3e-17. */
COEFFICIENTS ATAN_FIT[] = {-0.3333333333333333,  0.1999999999999548,  -0.14285714284657894, 0.11111111014561013,
                           -0.09090904549884611, 0.07692182535116648, -0.06664502215671447, 0.058580687568615106,
                           -0.05085030492810941, 0.03921955253255129, -0.019162068915902577};

/* Horner's rule. The coefficients start with the constant term. */
#define POLYNOMIAL(x, coefficients) polynomial(x, coefficients, sizeof coefficients / sizeof *coefficients)
INLINE vec polynomial(vec x, const double *coefficients, int count) {
  vec sum = spread(coefficients[count - 1]);
#pragma GCC unroll 16
  for (int k = count - 2; k >= 0; k--) sum = coefficients[k] + x * sum;
  return sum;
}

INLINE vec v_floor(vec a) {
  const vec shift = (vec)((bits)spread(0x1p52) | sign_bit(a));
  const vec nearest = (rounded(a) + shift) - shift;
  return choose(v_abs(a) < 0x1p52, choose(nearest > a, nearest - 1, nearest), a);
}

/* 2ⁿ for a whole n that ROUNDER was added to. */
INLINE vec power_of_two(vec shifted) { return (vec)(((bits)shifted + 1023) << 52); }

/* eʳ − 1, where a = n·ln2 + r. */
INLINE vec exp_remainder(vec a, vec n) {
  const vec r = (a - n * LN2_HIGH) - n * LN2_LOW;
  return r + r * r * POLYNOMIAL(r, EXP_FIT);
}

#if defined(__AVX512F__)
/* eᵃ = 2ⁿ·eʳ with n in sixteenths: a table gives the fraction's power, and one instruction scales by the rest. */
INLINE vec v_exp(vec a) {
  a = at_least(spread(-1e3), at_most(spread(1e3), a));
  const vec shifted = a * LOG2_E + ROUNDER / 16;
  const vec n = shifted - ROUNDER / 16;
  const vec r = (a - n * LN2_HIGH) - n * LN2_LOW;
  /* 2 to the power of 0/16 … 15/16. */
  vec power = {1,
               1.0442737824274138,
               1.0905077326652577,
               1.1387886347566916,
               1.189207115002721,
               1.241857812073484,
               1.2968395546510096,
               1.3542555469368927};
  const vec upper = {1.4142135623730951, 1.4768261459394993, 1.542210825407941,  1.6104903319492543,
                     1.6817928305074292, 1.7562521603732995, 1.8340080864093424, 1.9152065613971474};
  __asm__("vpermt2pd %2, %1, %0" : "+v"(power) : "v"(shifted), "v"(upper));
  vec result = power + power * r * (1 + r * POLYNOMIAL(r, NARROW_EXP_FIT));
  __asm__("vscalefpd %2, %1, %0" : "=v"(result) : "v"(result), "v"(n));
  return result;
}
#else
INLINE vec v_exp(vec a) {
  a = at_least(spread(-1e3), at_most(spread(1e3), a));
  const vec n = (a * LOG2_E + ROUNDER) - ROUNDER;
  /* Scaling in two halves overflows and underflows just as the true result does. */
  const vec half = n * 0.5 + ROUNDER;
  return (1 + exp_remainder(a, n)) * power_of_two(half) * power_of_two(n - (half - ROUNDER) + ROUNDER);
}
#endif

INLINE vec v_expm1(vec a) {
  a = at_least(spread(-40), at_most(spread(710), a));
  const vec n = (a * LOG2_E + ROUNDER) - ROUNDER;
  const vec half_power = power_of_two(n + (ROUNDER - 1));
  const vec remainder = exp_remainder(a, n);
  return choose(n == 0, remainder, 2 * (half_power * remainder + (half_power - 0.5)));
}

/* log a = n·ln2 + 2·artanh(s), with a = 2ⁿ(1 + f), 1 + f in [√½, √2) and s = f/(2 + f). */
INLINE vec v_log(vec a) {
  const bits moved = (bits)a + ((bits)spread(1) - (bits)spread(ROOT_HALF));
  const vec n = (vec)(moved >> 52 | (bits)spread(0x1p52)) - (0x1p52 + 1023);
  const vec f = (vec)((moved & 0xfffffffffffffULL) + (bits)spread(ROOT_HALF)) - 1;
  const vec s = f / (2 + f), z = s * s;
  const vec result = n * LN2_HIGH + (f - (s * (f - z * POLYNOMIAL(z, LOG_FIT)) - n * LN2_LOW));
  return choose(a > 0, choose(a < INF, result, a), choose(a == 0, spread(-INF), spread(NOT_A_NUMBER)));
}

/* The second term restores what rounding 1 + a lost. */
INLINE vec v_log1p(vec a) {
  a = rounded(a);
  const vec sum = 1 + a;
  return v_log(sum) + choose((sum > 0) & (sum < INF), (a - (sum - 1)) / sum, spread(0));
}

INLINE vec v_pow(vec base, vec exponent) {
  const vec size = v_exp(exponent * v_log(v_abs(base)));
  const mask whole = v_floor(exponent) == exponent;
  const mask odd = whole & (v_floor(exponent * 0.5) != exponent * 0.5);
  const vec negative = choose(whole | (base == -INF), choose(odd, -size, size), spread(NOT_A_NUMBER));
  return choose((exponent == 0) | (base == 1), spread(1), choose(base < 0, negative, size));
}

typedef struct {
  vec sin, cos;
} angle;

static __attribute__((noinline, cold, unused)) void mend_large_angles(const vec *a, angle *result) {
  for (int lane = 0; lane < LANES; lane++) {
    if (!(__builtin_fabs((*a)[lane]) > 1e6)) continue;
    result->sin[lane] = __builtin_sin((*a)[lane]);
    result->cos[lane] = __builtin_cos((*a)[lane]);
  }
}

#if defined(__AVX512F__)
/* a = n·π/8 + r, with the sine and cosine of n·π/8 from a table. */
INLINE angle modest_angle(vec a) {
  const vec shifted = a * (8 / PI) + ROUNDER;
  const vec n = shifted - ROUNDER;
  const vec r = ((a - n * (HALF_PI_HIGH / 4)) - n * (HALF_PI_MIDDLE / 4)) - n * (HALF_PI_LOW / 4), z = r * r;
  const vec sine = r + r * z * POLYNOMIAL(z, NARROW_SIN_FIT), versine = z * POLYNOMIAL(z, NARROW_COS_FIT);
  vec s = {0, SIN_EIGHTH, ROOT_HALF, COS_EIGHTH, 1, COS_EIGHTH, ROOT_HALF, SIN_EIGHTH};
  vec c = {1, COS_EIGHTH, ROOT_HALF, SIN_EIGHTH, 0, -SIN_EIGHTH, -ROOT_HALF, -COS_EIGHTH};
  __asm__("vpermt2pd %2, %1, %0" : "+v"(s) : "v"(shifted), "v"(-s));
  __asm__("vpermt2pd %2, %1, %0" : "+v"(c) : "v"(shifted), "v"(-c));
  return (angle){s + (c * sine + s * versine), c + (c * versine - s * sine)};
}

INLINE int any_above(vec a, double limit) {
  unsigned char lanes;
  __asm__("vcmpltpd %1, %2, %0" : "=k"(lanes) : "v"(a), "v"(spread(limit)));
  return lanes;
}
#else
/* a = n·π/2 + r. */
INLINE angle modest_angle(vec a) {
  const vec shifted = a * (2 / PI) + ROUNDER;
  const vec n = shifted - ROUNDER;
  const vec r = ((a - n * HALF_PI_HIGH) - n * HALF_PI_MIDDLE) - n * HALF_PI_LOW, z = r * r;
  const vec sine = r + r * z * POLYNOMIAL(z, SIN_FIT);
  const vec cosine = 1 + z * (-0.5 + z * POLYNOMIAL(z, COS_FIT));
  const bits quarter = (bits)shifted;
  const mask swapped = (mask)(0 - (quarter & 1));
  return (angle){
      (vec)((bits)choose(swapped, cosine, sine) ^ (quarter & 2) << 62),
      (vec)((bits)choose(swapped, sine, cosine) ^ ((quarter + 1) & 2) << 62),
  };
}

INLINE int any_above(vec a, double limit) { return any(a > limit); }
#endif

/* The split of π/2 is exact for angles up to a million; the C library takes the rest. */
INLINE angle v_angle(vec a) {
  const angle result = modest_angle(a);
  if (__builtin_expect(!any_above(v_abs(a), 1e6), 1)) return result;
  const vec large = a;
  angle mended = result;
  mend_large_angles(&large, &mended);
  return mended;
}

INLINE vec v_atan2(vec y, vec x) {
  const mask steep = v_abs(y) > v_abs(x);
  const vec near = choose(steep, v_abs(x), v_abs(y)), far = choose(steep, v_abs(y), v_abs(x));
  const vec ratio = choose(near == far, choose(far == 0, far, spread(1)), near / far);
  const mask turned = ratio > TAN_EIGHTH;
  const vec t = choose(turned, (ratio - 1) / (ratio + 1), ratio), z = t * t;
  vec result = choose(turned, spread(PI / 4), spread(0)) + (t + t * z * POLYNOMIAL(z, ATAN_FIT));
  result = choose(steep, PI / 2 - result, result);
  result = choose(x < 0, PI - result, result);
  return (vec)((bits)result | sign_bit(y));
}
