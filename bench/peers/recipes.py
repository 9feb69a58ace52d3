"""Does with lmfit and SciPy what a recipe of bench/recipe-workloads.ts asks for.

The argument is a JSON file with the recipe, x and the spectra. Prints the processor time and each spectrum's cost.
"""

import json
import sys
import time

import lmfit
import numpy as np
from scipy.linalg import solveh_banded
from scipy.signal import find_peaks, peak_widths
from scipy.special import expit, voigt_profile, xlogy

SIGMAS_IN_FWHM = np.sqrt(8 * np.log(2))


def pseudovoigt(x, ampli, x0, fwhm, alpha):
    square = ((x - x0) * (2 / fwhm)) ** 2
    # Capped, because far tails would be subnormal numbers, which slow some processors badly.
    return ampli * alpha * np.exp2(-np.minimum(square, 100)) + ampli * (1 - alpha) / (1 + square)


def voigt(x, ampli, x0, fwhm_g, fwhm_l):
    widths = fwhm_g / SIGMAS_IN_FWHM, fwhm_l / 2
    return voigt_profile(x - x0, *widths) * (ampli / voigt_profile(0, *widths))


def linear(x, intercept, slope):
    return intercept + slope * x


SHAPES = {"pseudovoigt": pseudovoigt, "voigt": voigt, "linear": linear}


def noise_of(y):
    return np.median(np.abs(np.diff(y, 2))) / (0.67449 * np.sqrt(6))


def spikes_in(y):
    """Single points that rise above both neighbours by 8 times the noise, and 6 times the neighbours' own flanks."""
    padded = np.pad(y, 4, mode="edge")
    left, right = padded[3:-5], padded[5:-3]
    flanks = np.maximum(np.abs(left - padded[:-8]), np.abs(right - padded[8:]))
    return y - np.maximum(left, right) > np.maximum(8 * noise_of(y), 6 * flanks)


def arpls(y, stiffness=1e5, tolerance=0.02):
    rows = np.ones(y.size - 2)
    penalty = np.zeros((3, y.size))
    penalty[0], penalty[1, :-1], penalty[2, :-2] = np.convolve(rows, [1, 4, 1]), np.convolve(rows, [-2, -2]), 1
    weights = np.ones(y.size)
    for _ in range(51):
        bands = stiffness * penalty
        bands[0] += weights
        curve = solveh_banded(bands, weights * y, overwrite_ab=True, lower=True, check_finite=False)
        above = y - curve
        below = above[above < 0]
        deviation = below.std(ddof=1)
        last, weights = weights, expit(-2 * (above - (2 * deviation - below.mean())) / deviation)
        if np.linalg.norm(weights - last) < tolerance * np.linalg.norm(last):
            break
    return curve


def estimates(x, y, peaks):
    """The line through the ends, and the most prominent maxima from left to right."""
    left, right = np.median(y[:25]), np.median(y[-25:])
    slope = (right - left) / (x[-13] - x[12])
    found = {"bg_intercept": left - slope * x[12], "bg_slope": slope}
    rest = y - linear(x, *found.values())
    tops, properties = find_peaks(rest, prominence=8 * noise_of(y))
    tops = np.sort(tops[np.argsort(-properties["prominences"])[: len(peaks)]])
    for name, top, width in zip(peaks, tops, peak_widths(rest, tops)[0] * (x[1] - x[0])):
        found |= {f"{name}_ampli": rest[top], f"{name}_x0": x[top], f"{name}_fwhm": width, f"{name}_alpha": 0.5}
    return found


def fitter(recipe, x):
    components = recipe["model"]
    parts = [lmfit.Model(SHAPES[settings["type"]], prefix=f"{name}_") for name, settings in components.items()]
    model = sum(parts[1:], parts[0])
    parameters = model.make_params()
    unset = set(parameters)
    for name, settings in components.items():
        for key in settings.keys() - {"type"}:
            given = settings[key] if isinstance(settings[key], dict) else {"value": settings[key]}
            parameters[f"{name}_{key}"].set(**given)
            if "value" in given:
                unset.remove(f"{name}_{key}")

    # Only what is left over a baseline takes a shape beyond fitmill's bounds, and bounds cost lmfit time.
    if "prepare" in recipe:
        for name in parameters:
            if name.endswith("_alpha"):
                parameters[name].set(min=0, max=1)

    def deviances(values, y):
        mean = np.maximum(model.eval(values, x=x), 1e-9)
        return np.sign(y - mean) * np.sqrt(2 * np.maximum(0, mean - y + xlogy(y, y / mean)))

    def fit(y):
        kept = slice(None)
        if "prepare" in recipe:
            kept = ~spikes_in(y)
            y = y - arpls(np.interp(x, x[kept], y[kept]))
        if unset:
            found = estimates(x, y, list(components)[:-1])
            for name in unset:
                parameters[name].value = found[name]
        if recipe.get("fit", {}).get("loss") == "poisson":
            return lmfit.minimize(deviances, parameters, args=(y,)).chisqr
        return model.fit(y[kept], parameters, x=x[kept]).chisqr

    return fit


def main(path):
    with open(path) as file:
        given = json.load(file)
    x = np.array(given["x"])
    spectra = np.reshape(given["y"], (-1, x.size))
    fit = fitter(given["recipe"], x)
    fit(spectra[0])
    began = time.process_time()
    costs = [fit(y) for y in spectra]
    print(json.dumps({"seconds": time.process_time() - began, "costs": costs}))


if __name__ == "__main__":
    main(*sys.argv[1:])
