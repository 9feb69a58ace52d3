import { alternating, factorial, horner } from "./series.js";

// Chebyshev fits in t on [−1, 1], each with its greatest absolute error.
/** 2·J1(x)/x, with x² = 32(t + 1): 1e-18. */
const NEAR = [
  -0.11628765591198215, 0.16211732077179591, 0.3030333028761327, -0.5191897305718606, 0.31716752865443676,
  -0.1094916364256945, 0.02491362878452675, -0.004058078989140915, 0.0004989891627194553, -4.809149732006958e-5,
  3.7369052074365473e-6, -2.39341636446821e-7, 1.286238035791714e-8, -5.886033667658984e-10, 2.331794376807303e-11,
  -8.007526563159351e-13,
];
/** Hankel's P and x·Q in J1 = √(2/πx)·(P·cos χ − Q·sin χ), χ = x − 3π/4, with 128/x² = t + 1: 1e-15 and 7e-15. */
const HANKEL_P = [
  1.0009070262780815, 0.0008988049416707525, -7.959694664122684e-6, 2.453676525005271e-7, -1.470878455370412e-8,
  1.360382606558118e-9, -1.7056843708607872e-10, 2.699536129150848e-11, -5.993590467415566e-12, 1.3685754892543956e-12,
];
const HANKEL_Q = [
  0.37421499221959675, -0.0007697167057658508, 1.4569614563623321e-5, -6.633567820641226e-7, 5.136300964278452e-8,
  -5.721474547338173e-9, 8.262700612533915e-10, -1.4658623267991967e-10, 3.6812891621037544e-11, -9.131132763661618e-12,
];

/**
 * The part of the standard library that scattering needs, under sasmodels' names. Each series is exact to rounding up
 * to its cut-off, where the closed form has lost under two digits.
 */
export const SCATTERING_FUNCTIONS = `
def sas_sinx_x(u):
    s = u * u
    return where(s < 0.25, ${alternating("s", 7, (k) => 1 / factorial(2 * k + 1))}, sin(u) / u)

def sas_3j1x_x(u):
    s = u * u
    inverse = 1 / u
    series = ${alternating("s", 7, (k) => (6 * (k + 1)) / factorial(2 * k + 3))}
    return where(s < 0.25, series, 3 * (sin(u) * inverse - cos(u)) * (inverse * inverse))

def sas_2J1x_x(u):
    size = abs(u)
    inverse = 1 / size
    near = u * u / 32 - 1
    far = 128 * (inverse * inverse) - 1
    p = ${horner("far", HANKEL_P)}
    q = inverse * (${horner("far", HANKEL_Q)})
    wave = (q + p) * sin(size) + (q - p) * cos(size)
    return where(size < 8, ${horner("near", NEAR)}, 2 / sqrt(pi) * (wave * (inverse * sqrt(inverse))))

j1(u) = 0.5 * u * sas_2J1x_x(u)

# Below one half, by the reflection formula.
def gamma(u):
    above = exp(gammaln(where(u < 0.5, 1 - u, u)))
    return where(u < 0.5, pi / (sin(pi * u) * above), above)
`;
