/* Vectors of twice as many floats, and their functions. It needs vector-math.h. */

typedef float fvec __attribute__((vector_size(8 * LANES)));
typedef unsigned fbits __attribute__((vector_size(8 * LANES)));
typedef float half_fvec __attribute__((vector_size(4 * LANES)));
typedef __typeof__((fvec){0} < (fvec){0}) fmask;
typedef union {
  fvec whole;
  half_fvec half[2];
} fhalves;

INLINE fvec f_spread(float a) { return a - (fvec){0}; }
INLINE fvec f_choose(fmask m, fvec a, fvec b) { return (fvec)((m & (fmask)a) | (~m & (fmask)b)); }
INLINE fvec f_abs(fvec a) { return (fvec)((fmask)a & 0x7fffffff); }
INLINE fvec f_cap(fvec a) { return f_choose(a > 0x1.fffffep127f, f_spread(0x1.fffffep127f), a); }
INLINE vec widen(fvec a, int half) { return __builtin_convertvector(((fhalves){a}).half[half], vec); }
INLINE fvec narrow(vec low, vec high) {
  const half_fvec a = __builtin_convertvector(low, half_fvec), b = __builtin_convertvector(high, half_fvec);
#if defined(__AVX512DQ__)
  fvec both;
  __asm__("vinsertf32x8 $1, %2, %g1, %0" : "=v"(both) : "v"(a), "v"(b));
  return both;
#else
  return ((fhalves){.half = {a, b}}).whole;
#endif
}
/* What narrowing takes from a value. */
INLINE vec remainder_of(vec a) {
  return a - rounded(__builtin_convertvector(__builtin_convertvector(a, half_fvec), vec));
}

/* What is seldom used goes through the double-precision function, half by half. */
#define BY_HALVES(name)                                                                                                \
  INLINE fvec f_##name(fvec a) { return narrow(v_##name(widen(a, 0)), v_##name(widen(a, 1))); }
#define BY_HALVES_OF_TWO(name)                                                                                         \
  INLINE fvec f_##name(fvec a, fvec b) {                                                                               \
    return narrow(v_##name(widen(a, 0), widen(b, 0)), v_##name(widen(a, 1), widen(b, 1)));                             \
  }
BY_HALVES(expm1)
BY_HALVES(log1p)
BY_HALVES_OF_TWO(pow)
BY_HALVES_OF_TWO(atan2)

INLINE fvec f_sqrt(fvec a) {
#if defined(__x86_64__) && defined(__AVX__)
  __asm__("vsqrtps %1, %0" : "=v"(a) : "v"(a));
#else
  for (int lane = 0; lane < 2 * LANES; lane++) a[lane] = __builtin_sqrtf(a[lane]);
#endif
  return a;
}

/* As v_log. Taylor's series of (2·artanh s − 2s)/s³ leaves out 2e-9 of the result. */
INLINE fvec f_log(fvec a) {
  const fbits moved = (fbits)a + ((fbits)f_spread(1) - (fbits)f_spread(ROOT_HALF));
  const fvec n = (fvec)(moved >> 23 | (fbits)f_spread(0x1p23f)) - (0x1p23f + 127);
  const fvec f = (fvec)((moved & 0x7fffff) + (fbits)f_spread(ROOT_HALF)) - 1;
  const fvec s = f / (2 + f), z = s * s;
  const fvec result =
      n * (float)LN2_HIGH + (f - s * (f - z * (2.f / 3 + z * (2.f / 5 + z * (2.f / 7 + z * (2.f / 9))))));
  return f_choose(a > 0, f_choose(a < (float)INF, result, a), f_choose(a == 0, f_spread(-INF), f_spread(NOT_A_NUMBER)));
}

#if defined(__AVX512F__)
INLINE fvec f_exp(fvec a) {
  /* 2 to the power of 0/16 … 15/16. */
  fvec power = {1.0f,       1.0442737f, 1.0905077f, 1.1387886f, 1.1892071f, 1.2418578f, 1.2968396f, 1.3542556f,
                1.4142135f, 1.4768262f, 1.5422108f, 1.6104903f, 1.6817929f, 1.7562522f, 1.8340081f, 1.9152066f};
  fvec bits2 = a * (float)LOG2_E;
  __asm__("vmaxps %1, %2, %0" : "=v"(bits2) : "v"(bits2), "v"(f_spread(-200)));
  const fvec shifted = bits2 + 0x1.8p19f, n = shifted - 0x1.8p19f, f = bits2 - n;
  __asm__("vpermps %2, %1, %0" : "=v"(power) : "v"(shifted), "v"(power));
  /* Taylor's series of 2ᶠ, good to 1e-8 for |f| ≤ 1/32. */
  fvec result = power * (1 + f * (0.6931472f + f * (0.2402265f + f * 0.05550411f)));
  __asm__("vscalefps %2, %1, %0" : "=v"(result) : "v"(result), "v"(n));
  return result;
}
#else
INLINE fvec f_exp(fvec a) {
  const fvec bits2 = f_choose(a < -87, f_spread(-127), f_choose(a > 88, f_spread(128), a * (float)LOG2_E));
  const fvec shifted = bits2 + 0x1.8p23f, f = (bits2 - (shifted - 0x1.8p23f)) * (float)LN2_HIGH;
  return (fvec)(((fbits)shifted + 127) << 23) *
         (1 + f * (1 + f * (1.f / 2 + f * (1.f / 6 + f * (1.f / 24 + f * (1.f / 120 + f * (1.f / 720)))))));
}
#endif

#if defined(__AVX512F__)
INLINE int f_any_above(fvec a, float limit) {
  unsigned short lanes;
  __asm__("vcmpltps %1, %2, %0" : "=k"(lanes) : "v"(a), "v"(f_spread(limit)));
  return lanes;
}
#else
INLINE int f_any_above(fvec a, float limit) { return any((mask)(a > limit)); }
#endif

INLINE vec f_folded(fvec a) { return __builtin_convertvector(((fhalves){a}).half[0] + ((fhalves){a}).half[1], vec); }
