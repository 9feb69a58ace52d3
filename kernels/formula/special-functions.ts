/** Weideman, "Computation of the complex error function", SIAM J. Numer. Anal. 31 (1994) 1497. */
const TERMS = 36;
const SCALE = Math.sqrt(TERMS / Math.SQRT2);

/** The nth cosine coefficient of (L² + t²)·exp(−t²) in θ, where t = L·tan(θ/2). */
function coefficient(n: number): number {
  const samples = 2 * TERMS;
  let sum = 0;
  for (let k = 1 - samples; k < samples; k++) {
    const t = SCALE * Math.tan((k * Math.PI) / (2 * samples));
    sum += (SCALE ** 2 + t * t) * Math.exp(-t * t) * Math.cos((n * k * Math.PI) / samples);
  }
  return sum / (2 * samples);
}

/** A real polynomial at the complex point Z, by Goertzel's recurrence: it is b1·Z + (b0 − 2·Re Z·b1). */
const RECURRENCE = Array.from({ length: TERMS }, (_, i) => TERMS - 1 - i)
  .map(
    (n) =>
      `    b${n} = ${coefficient(n + 1)}${n + 1 < TERMS ? ` + twice_re * b${n + 1}` : ""}${n + 2 < TERMS ? ` - modulus * b${n + 2}` : ""}`,
  )
  .join("\n");

/** More of the standard library, in the formula language. */
export const SPECIAL_FUNCTIONS = `
# Re w(u + ia) for a ≥ 0, where w is the Faddeeva function: w = (2·p(Z)·D + 1/√π)·D, D = 1/(L − iz), Z = 2L·D − 1.
def voigt_k(u, a):
    d_re = (${SCALE} + a) / ((${SCALE} + a)**2 + u * u)
    d_im = u / ((${SCALE} + a)**2 + u * u)
    z_re = ${2 * SCALE} * d_re - 1
    z_im = ${2 * SCALE} * d_im
    twice_re = 2 * z_re
    modulus = z_re * z_re + z_im * z_im
${RECURRENCE}
    p_re = b0 - z_re * b1
    p_im = z_im * b1
    return 2 * (p_re * (d_re * d_re - d_im * d_im) - 2 * p_im * d_re * d_im) + d_re / sqrt(pi)

def erfc(u):
    tail = exp(-u * u) * voigt_k(0, abs(u))
    return where(u < 0, 2 - tail, tail)

# Near zero 1 − erfc cancels, and the series is exact to rounding.
def erf(u):
    s = u * u
    series = 2 / sqrt(pi) * u * (1 - s * (1 / 3 - s * (1 / 10 - s * (1 / 42 - s * (1 / 216 - s / 1320)))))
    return where(abs(u) < 0.08, series, 1 - erfc(u))

# For u > 0: Stirling's series at u + 10, brought back by the recurrence.
def gammaln(u):
    v = u + 10
    s = 1 / (v * v)
    series = (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s * (1 / 1188 - s * 691 / 360360))))) / v
    steps = u * (u + 1) * (u + 2) * (u + 3) * (u + 4) * (u + 5) * (u + 6) * (u + 7) * (u + 8) * (u + 9)
    return (v - 0.5) * log(v) - v + 0.5 * log(2 * pi) + series - log(where(u > 0, steps, -1))
`;
