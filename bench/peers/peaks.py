"""Fits a workload with lmfit or SciPy. bench/peers.ts describes the arguments and the output."""

import json
import sys
import time
from functools import reduce
from operator import add

import lmfit
import numpy as np
from scipy.optimize import least_squares

PARAMETERS = int(sys.argv[3])
PEAKS = PARAMETERS // 4
IS_SMALL = PARAMETERS == 4
# At its default step, lmfit's differences of a centre far from zero are too coarse to reach the small fit's minimum.
STEPS = {"epsfcn": 1e-15} if IS_SMALL else {}
LN2 = np.log(2)


def gaussian(square):
    # Capped, because far tails would be subnormal numbers, which slow some processors badly.
    return np.exp2(-np.minimum(square, 100))


def pseudovoigt(x, ampli, x0, fwhm, alpha):
    square = ((x - x0) * (2 / fwhm)) ** 2
    return ampli * alpha * gaussian(square) + ampli * (1 - alpha) / (1 + square)


def lorentzian(x, ampli, x0, fwhm):
    return ampli / (1 + ((x - x0) * (2 / fwhm)) ** 2)


def constant(x, c):
    return c


def line(x, intercept, slope):
    return intercept + slope * x


def lmfit_fitter(x, start, tolerance):
    # Plain functions, since lmfit's own peak models also evaluate constraint expressions at every step.
    parts = [lmfit.Model(pseudovoigt, prefix=f"p{peak}_") for peak in range(PEAKS)] + [lmfit.Model(line)]
    model = lmfit.Model(lorentzian) + lmfit.Model(constant) if IS_SMALL else reduce(add, parts)
    parameters = model.make_params(**dict(zip(model.param_names, start)))
    return lambda y: model.fit(y, parameters, x=x, fit_kws={"ftol": tolerance, **STEPS}).chisqr


def scipy_fitter(x, start, tolerance):
    def residuals(p, y):
        return pseudovoigt(x, *p[:-2].reshape(PEAKS, 4).T[:, :, None]).sum(axis=0) + line(x, *p[-2:]) - y

    def jacobian(p, _y):
        ampli, x0, fwhm, alpha = p[:-2].reshape(PEAKS, 4).T[:, :, None]
        u = (x - x0) * (2 / fwhm)
        square = u * u
        gauss, lorentz = gaussian(square), 1 / (1 + square)
        by_x0 = (4 * ampli / fwhm) * u * (alpha * LN2 * gauss + (1 - alpha) * lorentz * lorentz)
        rows = np.empty((PARAMETERS, x.size))
        rows[0:-2:4] = alpha * gauss + (1 - alpha) * lorentz
        rows[1:-2:4] = by_x0
        rows[2:-2:4] = by_x0 * u / 2
        rows[3:-2:4] = ampli * (gauss - lorentz)
        rows[-2], rows[-1] = 1, x
        return rows.T

    def small_residuals(p, y):
        return lorentzian(x, *p[:3]) + p[3] - y

    def small_jacobian(p, _y):
        u = (x - p[1]) * (2 / p[2])
        lorentz = 1 / (1 + u * u)
        by_x0 = (4 * p[0] / p[2]) * u * lorentz * lorentz
        return np.array([lorentz, by_x0, by_x0 * u / 2, np.ones_like(x)]).T

    f, df = (small_residuals, small_jacobian) if IS_SMALL else (residuals, jacobian)
    return lambda y: 2 * least_squares(f, start, df, method="lm", ftol=tolerance, args=(y,)).cost


def main(peer, path, _parameters, points, tolerance, rounds):
    numbers = np.fromfile(path)
    start, x, spectra = np.split(numbers, [PARAMETERS, PARAMETERS + int(points)])
    spectra = spectra.reshape(-1, x.size)
    fit = {"lmfit": lmfit_fitter, "scipy": scipy_fitter}[peer](x, start, float(tolerance))
    fit(spectra[0])
    seconds = []
    for _ in range(int(rounds)):
        began = time.perf_counter()
        chi2 = [fit(y) for y in spectra]
        seconds.append(time.perf_counter() - began)
    print(json.dumps({"seconds": min(seconds), "chi2": chi2}))


if __name__ == "__main__":
    main(*sys.argv[1:])
