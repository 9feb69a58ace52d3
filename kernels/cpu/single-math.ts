import { factorial, horner } from "../formula/series.js";

/** 2ᶠ for |f| ≤ 1/32, to 1e-8. */
const POWER_OF_TWO = [0, 1, 2, 3].map((k) => Math.LN2 ** k / factorial(k));
const SIXTEENTHS = Array.from({ length: 16 }, (_, i) => `${(2 ** (i / 16)).toExponential()}f`);

/** C for vectors of twice as many floats. What is seldom used goes through the double-precision function, half by half. */
export const SINGLE_MATH = `
typedef float fvec __attribute__((vector_size(8 * LANES)));
typedef float half_fvec __attribute__((vector_size(4 * LANES)));
typedef __typeof__((fvec){0} < (fvec){0}) fmask;
typedef union { fvec whole; half_fvec half[2]; } fhalves;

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
INLINE vec remainder_of(vec a) { return a - rounded(__builtin_convertvector(__builtin_convertvector(a, half_fvec), vec)); }

#define BY_HALVES(name) INLINE fvec f_##name(fvec a) { return narrow(v_##name(widen(a, 0)), v_##name(widen(a, 1))); }
#define BY_HALVES_OF_TWO(name) \\
  INLINE fvec f_##name(fvec a, fvec b) { return narrow(v_##name(widen(a, 0), widen(b, 0)), v_##name(widen(a, 1), widen(b, 1))); }
BY_HALVES(sqrt) BY_HALVES(expm1) BY_HALVES(log) BY_HALVES(log1p) BY_HALVES_OF_TWO(pow) BY_HALVES_OF_TWO(atan2)

#if defined(__AVX512F__)
INLINE fvec f_exp(fvec a) {
  fvec power = {${SIXTEENTHS.join(", ")}}, bits2 = a * ${Math.LOG2E}f;
  __asm__("vmaxps %1, %2, %0" : "=v"(bits2) : "v"(bits2), "v"(f_spread(-200)));
  const fvec shifted = bits2 + 0x1.8p19f, n = shifted - 0x1.8p19f, f = bits2 - n;
  __asm__("vpermps %2, %1, %0" : "=v"(power) : "v"(shifted), "v"(power));
  fvec result = power * (${horner("f", POWER_OF_TWO).replace(/\.\d+/g, "$&f")});
  __asm__("vscalefps %2, %1, %0" : "=v"(result) : "v"(result), "v"(n));
  return result;
}
#else
INLINE fvec f_exp(fvec a) {
  const fvec bits2 = f_choose(a < -87, f_spread(-127), f_choose(a > 88, f_spread(128), a * ${Math.LOG2E}f));
  const fvec shifted = bits2 + 0x1.8p23f, f = (bits2 - (shifted - 0x1.8p23f)) * ${Math.LN2}f;
  typedef unsigned fbits __attribute__((vector_size(8 * LANES)));
  return (fvec)(((fbits)shifted + 127) << 23) * (${horner(
    "f",
    [0, 1, 2, 3, 4, 5, 6].map((k) => 1 / factorial(k)),
  ).replace(/\.\d+/g, "$&f")});
}
#endif

INLINE vec f_folded(fvec a) { return __builtin_convertvector(((fhalves){a}).half[0] + ((fhalves){a}).half[1], vec); }
`;
