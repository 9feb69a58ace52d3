/*
 * Re w(u + ia) and its derivatives, by the method of approximations.ts, for plain numbers or for vectors of them.
 * It is C and OpenCL C, and may be included once for each type. source.ts defines these, and undefines them after it:
 *
 *   NUMBER, SCALAR           the type that is computed with, and the type of one of its lanes
 *   NAMED(name)              the name with that type's prefix
 *   IN_LINE, OUT_OF_LINE     how a function is declared
 *   TABLE, UNROLL            the qualifier of coefficients, and what stands before a loop over them
 *   CHOOSE(test, yes, no)    lane by lane
 *   ANY_ABOVE(a, limit)      whether any lane is
 *   ONE_OVER_ROOT_PI         as a SCALAR
 *   SCALE, CORE, WING, NEAR_WING, FAR_WING, FAR_TERMS    the fields of an Approximation
 */

#define COUNT(table) ((int)(sizeof(table) / sizeof(SCALAR)))

typedef struct {
  NUMBER re, im;
} NAMED(complex_number);
#define COMPLEX NAMED(complex_number)

typedef struct {
  NUMBER value, by_u, by_a;
} NAMED(voigt_parts);
#define PARTS NAMED(voigt_parts)

static TABLE SCALAR NAMED(faddeeva_core)[] = {CORE};
static TABLE SCALAR NAMED(faddeeva_wing)[] = {WING};

IN_LINE COMPLEX NAMED(complex_product)(COMPLEX a, COMPLEX b) {
  return (COMPLEX){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/* The polynomial of `count` real coefficients that lie `stride` apart, by Goertzel's recurrence. */
IN_LINE COMPLEX NAMED(complex_polynomial)(TABLE SCALAR *coefficients, int count, int stride, COMPLEX z) {
  const NUMBER twice_re = 2 * z.re, modulus = z.re * z.re + z.im * z.im;
  const SCALAR highest = coefficients[(count - 1) * stride];
  NUMBER before = coefficients[(count - 2) * stride] + twice_re * highest;
  NUMBER last = (coefficients[(count - 3) * stride] - modulus * highest) + twice_re * before;
  UNROLL for (int k = count - 4; k > 0; k--) {
    const NUMBER next = (coefficients[k * stride] - modulus * before) + twice_re * last;
    before = last;
    last = next;
  }
  return (COMPLEX){(coefficients[0] - modulus * before) + z.re * last, z.im * last};
}

IN_LINE PARTS NAMED(faddeeva_in_core)(NUMBER u, NUMBER a) {
  const NUMBER inverse = 1 / ((SCALE + a) * (SCALE + a) + u * u);
  const COMPLEX d = {(SCALE + a) * inverse, u * inverse}, z = {2 * SCALE * d.re - 1, 2 * SCALE * d.im};
  /* The even and the odd terms are two recurrences, which a processor works on at the same time. */
  const COMPLEX square = NAMED(complex_product)(z, z);
  const int terms = COUNT(NAMED(faddeeva_core)) / 2;
  const COMPLEX even = NAMED(complex_polynomial)(NAMED(faddeeva_core), terms, 2, square);
  const COMPLEX odd = NAMED(complex_product)(NAMED(complex_polynomial)(NAMED(faddeeva_core) + 1, terms, 2, square), z);
  const COMPLEX pd = NAMED(complex_product)((COMPLEX){even.re + odd.re, even.im + odd.im}, d);
  const COMPLEX w = NAMED(complex_product)((COMPLEX){2 * pd.re + ONE_OVER_ROOT_PI, 2 * pd.im}, d);
  return (PARTS){w.re, 2 * (a * w.im - u * w.re), 2 * ((u * w.im - ONE_OVER_ROOT_PI) + a * w.re)};
}

IN_LINE PARTS NAMED(faddeeva_in_wing)(NUMBER u, NUMBER a, NUMBER size, int terms) {
  const NUMBER inverse = 1 / size;
  const COMPLEX r = {u * inverse, -a * inverse}, q = {r.re * r.re - r.im * r.im, 2 * r.re * r.im};
  const COMPLEX s = NAMED(complex_product)(NAMED(complex_polynomial)(NAMED(faddeeva_wing), terms, 1, q), q);
  return (PARTS){-ONE_OVER_ROOT_PI * (r.im + (r.im * s.re + r.re * s.im)), 2 * ONE_OVER_ROOT_PI * s.im,
                 2 * ONE_OVER_ROOT_PI * s.re};
}

OUT_OF_LINE PARTS NAMED(faddeeva_near_centre)(NUMBER u, NUMBER a, NUMBER size) {
  PARTS core = {u, u, u};
  const int has_core = ANY_ABOVE(-size, -NEAR_WING);
  if (has_core) core = NAMED(faddeeva_in_core)(u, a);
  if (has_core && !ANY_ABOVE(size, NEAR_WING)) return core;
  const PARTS wing = NAMED(faddeeva_in_wing)(u, a, size, COUNT(NAMED(faddeeva_wing)));
  return (PARTS){CHOOSE(size < NEAR_WING, core.value, wing.value), CHOOSE(size < NEAR_WING, core.by_u, wing.by_u),
                 CHOOSE(size < NEAR_WING, core.by_a, wing.by_a)};
}

IN_LINE PARTS NAMED(faddeeva)(NUMBER u, NUMBER a) {
  const NUMBER size = u * u + a * a;
  if (ANY_ABOVE(-size, -FAR_WING)) return NAMED(faddeeva_near_centre)(u, a, size);
  return NAMED(faddeeva_in_wing)(u, a, size, FAR_TERMS);
}

#undef COUNT
#undef COMPLEX
#undef PARTS
