import { SCATTERING_FUNCTIONS } from "./scattering-functions.js";
import { SPECIAL_FUNCTIONS } from "./special-functions.js";

/** Functions written in the formula language, which every back end and the differentiator thereby get for free. */
export const STANDARD_LIBRARY = `
pi = ${Math.PI}
e = ${Math.E}
inf = 1 / 0

square(u) = u * u
power(u, p) = u ** p
hypot(u, v) = sqrt(u * u + v * v)
cbrt(u) = where(u < 0, -1, 1) * abs(u) ** (1 / 3)
log10(u) = log(u) / log(10)
log2(u) = log(u) / log(2)
ceil(u) = -floor(-u)
sign(u) = where(u > 0, 1, where(u < 0, -1, where(u == 0, 0, u)))
heaviside(u, at_zero) = where(u > 0, 1, where(u < 0, 0, where(u == 0, at_zero, u)))

# A NaN in either input comes out, as in NumPy.
minimum(u, v) = where((u <= v) | (u != u), u, v)
maximum(u, v) = where((u >= v) | (u != u), u, v)
clip(u, low, high) = where(u < low, low, where(u > high, high, u))

radians(u) = u * (pi / 180)
degrees(u) = u * (180 / pi)
tan(u) = sin(u) / cos(u)
arctan(u) = arctan2(u, 1)
arcsin(u) = arctan2(u, sqrt((1 - u) * (1 + u)))
arccos(u) = arctan2(sqrt((1 - u) * (1 + u)), u)

# Below 0.1 the quotient's derivative cancels, and the series is exact to rounding.
def sinc(u):
    v = pi * u
    s = v * v
    series = 1 - s / 6 * (1 - s / 20 * (1 - s / 42 * (1 - s / 72 * (1 - s / 110))))
    return where(abs(v) < 0.1, series, sin(v) / v)

sinh(u) = (expm1(u) - expm1(-u)) / 2
cosh(u) = (exp(u) + exp(-u)) / 2
def tanh(u):
    t = expm1(-2 * abs(u))
    return where(u < 0, 1, -1) * t / (t + 2)
arcsinh(u) = where(u < 0, -1, 1) * log1p(abs(u) + u * u / (1 + sqrt(1 + u * u)))
arccosh(u) = log1p(u - 1 + sqrt(u - 1) * sqrt(u + 1))
arctanh(u) = (log1p(u) - log1p(-u)) / 2

# The same under the names of Python's math module.
min(u, v) = minimum(u, v)
max(u, v) = maximum(u, v)
pow(u, p) = u ** p
atan(u) = arctan(u)
asin(u) = arcsin(u)
acos(u) = arccos(u)
atan2(u, v) = arctan2(u, v)
${SPECIAL_FUNCTIONS}
${SCATTERING_FUNCTIONS}
0
`;
