/* The vector type and its basic operations. The compiler's target decides the width. */

#if defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX__)
#define LANES 4
#else
#define LANES 2
#endif

#define INLINE static inline __attribute__((always_inline, unused))
#define EXPORT __attribute__((visibility("default")))
#define INF __builtin_inf()
#define NOT_A_NUMBER __builtin_nan("")

typedef double vec __attribute__((vector_size(8 * LANES)));
typedef double unaligned_vec __attribute__((vector_size(8 * LANES), aligned(8)));
typedef unsigned long long bits __attribute__((vector_size(8 * LANES)));
typedef __typeof__((vec){0} < (vec){0}) mask;

INLINE void *aligned(void *memory) { return (void *)(((__UINTPTR_TYPE__)memory + 63) & ~(__UINTPTR_TYPE__)63); }
INLINE vec spread(double a) { return a - (vec){0}; }
INLINE vec load(const double *from) { return *(const unaligned_vec *)from; }
INLINE void store(double *to, vec a) { *(unaligned_vec *)to = a; }
INLINE vec choose(mask m, vec a, vec b) { return (vec)((m & (mask)a) | (~m & (mask)b)); }
INLINE vec v_abs(vec a) { return (vec)((bits)a & 0x7fffffffffffffffULL); }
INLINE bits sign_bit(vec a) { return (bits)a & 0x8000000000000000ULL; }

INLINE vec lane_numbers(void) {
  vec numbers;
  for (int lane = 0; lane < LANES; lane++) numbers[lane] = lane;
  return numbers;
}

INLINE int any(mask m) {
  long long found = 0;
  for (int lane = 0; lane < LANES; lane++) found |= m[lane];
  return found != 0;
}

INLINE vec gather(const double *array, vec position) {
  for (int lane = 0; lane < LANES; lane++) position[lane] = array[(int)position[lane]];
  return position;
}

INLINE vec widest(vec a) {
  double most = a[0];
  for (int lane = 1; lane < LANES; lane++) most = a[lane] > most ? a[lane] : most;
  return spread(most);
}

INLINE double total(vec a) {
#if LANES == 8
  return ((a[0] + a[4]) + (a[2] + a[6])) + ((a[1] + a[5]) + (a[3] + a[7]));
#elif LANES == 4
  return (a[0] + a[2]) + (a[1] + a[3]);
#else
  return a[0] + a[1];
#endif
}

/* The totals of eight vectors, which share their additions. */
#if LANES == 8 && (defined(__clang__) || __GNUC__ >= 12)
#define FOLD(ADD, a, b, low, high) ADD(__builtin_shufflevector(a, b, low), __builtin_shufflevector(a, b, high))
#define LIST(...) __VA_ARGS__
#define FOLD_EIGHT(ADD, eight)                                                                                         \
  ({                                                                                                                   \
    vec half[4], quarter[2];                                                                                           \
    _Pragma("GCC unroll 4") for (int k = 0; k < 4; k++) half[k] = FOLD(                                                \
        ADD, (eight)[2 * k], (eight)[2 * k + 1], LIST(0, 1, 2, 3, 8, 9, 10, 11), LIST(4, 5, 6, 7, 12, 13, 14, 15));    \
    _Pragma("GCC unroll 2") for (int k = 0; k < 2; k++) quarter[k] =                                                   \
        FOLD(ADD, half[2 * k], half[2 * k + 1], LIST(0, 1, 4, 5, 8, 9, 12, 13), LIST(2, 3, 6, 7, 10, 11, 14, 15));     \
    FOLD(ADD, quarter[0], quarter[1], LIST(0, 2, 4, 6, 8, 10, 12, 14), LIST(1, 3, 5, 7, 9, 11, 13, 15));               \
  })
#define D_ADD(a, b) ((a) + (b))
#endif

INLINE void totals(const vec *sums, int count, double *to) {
  int i = 0;
#ifdef FOLD_EIGHT
  for (; i + 8 <= count; i += 8) store(to + i, FOLD_EIGHT(D_ADD, sums + i));
#endif
  for (; i < count; i++) to[i] = total(sums[i]);
}

/* Far tails of peaks are subnormal, which is slow, so they are flushed to zero for the length of a call. */
#if defined(__x86_64__)
INLINE unsigned long flush_subnormals(void) {
  unsigned int before = __builtin_ia32_stmxcsr();
  __builtin_ia32_ldmxcsr(before | 0x8040);
  return before;
}
INLINE void restore_subnormals(unsigned long before) { __builtin_ia32_ldmxcsr(before); }
INLINE vec rounded(vec a) {
  __asm__("" : "+v"(a));
  return a;
}
#elif defined(__aarch64__)
INLINE void restore_subnormals(unsigned long before) { __asm__ volatile("msr fpcr, %0" : : "r"(before) : "memory"); }
INLINE unsigned long flush_subnormals(void) {
  unsigned long before;
  __asm__ volatile("mrs %0, fpcr" : "=r"(before));
  restore_subnormals(before | 1ul << 24);
  return before;
}
INLINE vec rounded(vec a) {
  __asm__("" : "+w"(a));
  return a;
}
#else
INLINE unsigned long flush_subnormals(void) { return 0; }
INLINE void restore_subnormals(unsigned long before) { (void)before; }
INLINE vec rounded(vec a) {
  __asm__("" : "+m"(a));
  return a;
}
#endif

/* These let a NaN in their second argument through. */
#if defined(__x86_64__) && defined(__AVX__)
INLINE vec at_most(vec limit, vec a) {
  __asm__("vminpd %1, %2, %0" : "=v"(a) : "v"(a), "v"(limit));
  return a;
}
INLINE vec at_least(vec limit, vec a) {
  __asm__("vmaxpd %1, %2, %0" : "=v"(a) : "v"(a), "v"(limit));
  return a;
}
INLINE vec v_sqrt(vec a) {
  __asm__("vsqrtpd %1, %0" : "=v"(a) : "v"(a));
  return a;
}
#else
INLINE vec at_most(vec limit, vec a) { return choose(a > limit, limit, a); }
INLINE vec at_least(vec limit, vec a) { return choose(a < limit, limit, a); }
INLINE vec v_sqrt(vec a) {
  for (int lane = 0; lane < LANES; lane++) a[lane] = __builtin_sqrt(a[lane]);
  return a;
}
#endif
INLINE vec v_cap(vec a) { return at_most(spread(0x1.fffffffffffffp1023), a); }

EXPORT int fitmill_lanes(void) { return LANES; }
