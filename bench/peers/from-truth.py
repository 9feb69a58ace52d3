"""Reads the spectra that bench/starts.ts wrote, fits each with SciPy from its truth, and prints their chi-squares."""

import json
import sys

import numpy as np
from scipy.optimize import least_squares

ALPHA = {"gaussian": 1.0, "lorentzian": 0.0}


def minimum(kind, degree, sample):
    # In units of the noise and of an axis from -1 to 1, so that SciPy meets no trouble of scale.
    x, noise = np.array(sample["x"]), sample["noise"]
    y = np.array(sample["y"]) / noise
    middle, half = (x[0] + x[-1]) / 2, (x[-1] - x[0]) / 2
    t = (x - middle) / half
    powers = np.vander(t, degree + 1, increasing=True)
    size = 3 if kind in ALPHA else 4
    start = [term / noise for term in sample["background"][: degree + 1]]
    bounds = [(-np.inf, np.inf)] * len(start)
    for line in sample["lines"]:
        start += [line["ampli"] / noise, (line["x0"] - middle) / half, line["fwhm"] / half, 0.5][:size]
        bounds += [(-np.inf, np.inf), (-np.inf, np.inf), (0, np.inf), (0, 1)][:size]

    def residuals(values):
        curve = powers @ values[: degree + 1]
        for ampli, x0, fwhm, *fitted in values[degree + 1 :].reshape(-1, size):
            alpha = fitted[0] if fitted else ALPHA[kind]
            square = 4 * ((t - x0) / fwhm) ** 2
            curve += ampli * (alpha * np.exp2(-np.minimum(square, 100)) + (1 - alpha) / (1 + square))
        return curve - y

    method = {"method": "lm"} if kind in ALPHA else {"bounds": tuple(zip(*bounds))}
    return 2 * least_squares(residuals, start, x_scale="jac", **method).cost * noise**2


with open(sys.argv[1]) as file:
    sets = json.load(file)
print(json.dumps([[minimum(each["type"], each["degree"], sample) for sample in each["samples"]] for each in sets]))
