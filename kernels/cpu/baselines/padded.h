/* Arrays in working memory are a whole number of vectors long, so that no loop needs a scalar tail. */

INLINE int padded(int count) { return (count + LANES - 1) / LANES * LANES; }

INLINE void copy(double *to, const double *from, int count) { __builtin_memcpy(to, from, count * sizeof(double)); }

INLINE void fill(double *to, int from, int end, double value) {
  for (; from + LANES <= end; from += LANES) store(to + from, spread(value));
  for (; from < end; from++) to[from] = value;
}

/* |next − last| / |last|, of arrays that are padded with zeros. */
static double relative_change(const double *last, const double *next, int count) {
  vec change = spread(0), size = change;
  for (int i = 0; i < count; i += LANES) {
    const vec difference = load(next + i) - load(last + i);
    change += difference * difference;
    size += load(last + i) * load(last + i);
  }
  const double length = __builtin_sqrt(total(size));
  return __builtin_sqrt(total(change)) / (length < 0x1p-52 ? 0x1p-52 : length);
}
