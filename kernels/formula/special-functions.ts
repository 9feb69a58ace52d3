/** More of the standard library, in the formula language. */
export const SPECIAL_FUNCTIONS = `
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
