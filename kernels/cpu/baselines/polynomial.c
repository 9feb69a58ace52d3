/* ModPoly and IModPoly, as engine/prepare/baselines/polynomial.ts has them. It needs padded.h. */

/* Polynomials that are orthonormal over the points where `used` is 1. All arrays are padded with zeros. */
typedef struct {
  int count, terms;
  double *used, *polynomials;
} Basis;

static double dot(const Basis *basis, const double *a, const double *b) {
  vec sum = spread(0);
  for (int i = 0; i < basis->count; i += LANES) sum += load(basis->used + i) * load(a + i) * load(b + i);
  return total(sum);
}

static void add_to(double *target, double factor, const double *source, int count) {
  for (int i = 0; i < count; i += LANES) store(target + i, load(target + i) + factor * load(source + i));
}

/* `offsets` are x less its middle. */
static void orthonormalise(Basis *basis, const double *offsets, int degree) {
  const int count = basis->count, stride = padded(count);
  for (basis->terms = 0; basis->terms <= degree; basis->terms++) {
    double *next = basis->polynomials + (long)basis->terms * stride;
    if (basis->terms == 0) fill(next, 0, count, 1), fill(next, count, stride, 0);
    else
      for (int i = 0; i < count; i += LANES) store(next + i, load(next - stride + i) * load(offsets + i));
    const double before = dot(basis, next, next);
    for (const double *earlier = basis->polynomials; earlier < next; earlier += stride)
      add_to(next, -dot(basis, next, earlier), earlier, count);
    const double square = dot(basis, next, next), length = __builtin_sqrt(square);
    /* Too few distinct points for this degree. */
    if (!(square > 1e-20 * before)) return;
    for (int i = 0; i < count; i += LANES) store(next + i, load(next + i) / length);
  }
}

static void fit_polynomial(const Basis *basis, const double *y, double *curve) {
  const int stride = padded(basis->count);
  fill(curve, 0, stride, 0);
  for (long term = 0; term < basis->terms; term++) {
    const double *polynomial = basis->polynomials + term * stride;
    add_to(curve, dot(basis, y, polynomial), polynomial, basis->count);
  }
}

/* `margin` is not negative, so the padding stays zero. */
static void cut_off(double *clipped, const double *curve, double margin, int count) {
  for (int i = 0; i < count; i += LANES) store(clipped + i, at_most(load(clipped + i), load(curve + i) + margin));
}

static double deviation_from(const double *clipped, const double *curve, int count, double *spare) {
  vec sum = spread(0), squares = sum;
  for (int i = 0; i < count; i += LANES) sum += load(clipped + i) - load(curve + i);
  const double mean = total(sum) / count;
  for (int i = 0; i < count; i += LANES) store(spare + i, load(clipped + i) - load(curve + i) - mean);
  fill(spare, count, padded(count), 0);
  for (int i = 0; i < count; i += LANES) squares += load(spare + i) * load(spare + i);
  return __builtin_sqrt(total(squares) / count);
}

/* `work` holds `degree + 6` padded spectra. */
EXPORT void fitmill_clipped_polynomial(const double *x, const double *y, int count, int degree, int allows_for_noise,
                                       double tolerance, int rounds, double *result, double *work) {
  const int stride = padded(count);
  double *offsets = aligned(work), *clipped = offsets + stride, *curve = clipped + stride, *spare = curve + stride;
  Basis basis = {count, 0, spare + stride, spare + 2 * stride};
  const double middle = (x[0] + x[count - 1]) / 2;
  for (int i = 0; i < count; i++) offsets[i] = x[i] - middle, clipped[i] = y[i], basis.used[i] = 1;
  for (int i = count; i < stride; i++) offsets[i] = clipped[i] = basis.used[i] = 0;
  orthonormalise(&basis, offsets, degree);
  fit_polynomial(&basis, clipped, curve);
  if (allows_for_noise) {
    double deviation = deviation_from(clipped, curve, count, spare);
    for (int i = 0; i < count; i++) basis.used[i] = y[i] <= curve[i] + deviation;
    orthonormalise(&basis, offsets, degree);
    for (int round = 0; round < rounds; round++) {
      cut_off(clipped, curve, deviation, count);
      fit_polynomial(&basis, clipped, curve);
      const double next = deviation_from(clipped, curve, count, spare);
      if (__builtin_fabs(deviation - next) < tolerance * (next < 0x1p-52 ? 0x1p-52 : next)) break;
      deviation = next;
    }
  } else {
    for (int round = 0; round < rounds; round++) {
      double *last = curve;
      curve = spare, spare = last;
      cut_off(clipped, last, 0, count);
      fit_polynomial(&basis, clipped, curve);
      if (relative_change(last, curve, count) < tolerance) break;
    }
  }
  copy(result, curve, count);
}
