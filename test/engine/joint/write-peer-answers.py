"""Writes peer-answers.json: small joint problems, each solved by SciPy as one dense fit. It needs numpy and scipy."""

import json
from pathlib import Path

import numpy as np
from scipy import optimize

random = np.random.default_rng(8)


def peak(x, ampli, x0, fwhm):
    return ampli * 2 ** (-4 * ((x - x0) / fwhm) ** 2)


def area(ampli, fwhm):
    return ampli * fwhm * np.sqrt(np.pi / (4 * np.log(2)))


def slopes(function, p):
    return np.array([function(p + 1e-30j * step).imag * 1e30 for step in np.eye(len(p))]).T


def solve(residuals, start):
    fit = optimize.least_squares(residuals, start, lambda p: slopes(residuals, p), xtol=1e-15, ftol=1e-15, gtol=1e-15)
    return fit.x, np.linalg.inv(fit.jac.T @ fit.jac), 2 * fit.cost


def described(quantities, p, covariance):
    """By column, its values and then their errors."""

    def one(function):
        g = slopes(lambda q: np.atleast_1d(function(q)), p)
        return [np.atleast_1d(function(p)).tolist(), np.sqrt(np.diag(g @ covariance @ g.T)).tolist()]

    return {column: one(function) for column, function in quantities.items()}


def tied_peaks():
    """b.x0 = a.x0 + 2 and b.fwhm = a.fwhm; b has the weight 0.5, and only its points up to 14 are used."""
    xa, xb = np.arange(0, 20.0), np.arange(4, 18, 0.5)
    ya = np.round(peak(xa, 50, 9, 4) + 3 + random.normal(0, 1, xa.size), 3)
    yb = np.round(peak(xb, 20, 11, 4) + random.normal(0, 0.4, xb.size), 3)
    first = lambda p: peak(xa, *p[:3]) + p[3] - ya
    second = lambda p: ((peak(xb, p[4], p[1] + 2, p[2]) - yb) / 0.4)[xb <= 14]
    p, covariance, cost = solve(lambda p: np.r_[first(p), 0.5 * second(p)], [50, 9, 4, 3, 20])
    quantities = {
        "a_ampli": lambda p: p[0],
        "a_x0": lambda p: p[1],
        "b_x0": lambda p: p[1] + 2,
        "b_fwhm": lambda p: p[2],
        "b_area": lambda p: area(p[4], p[2]),
    }
    return {
        "a": np.c_[xa, ya, np.ones_like(xa)].tolist(),
        "b": np.c_[xb, yb, np.full_like(xb, 0.4)].tolist(),
        "chi2": {"chi2": cost, "chi2_a": np.sum(first(p) ** 2), "chi2_b": np.sum(second(p) ** 2)},
        "columns": described(quantities, p, covariance),
    }


def shared_width(loss, count=12):
    """The width and the background are shared; each spectrum has its own height and centre."""
    x = np.arange(24.0)
    model = lambda p: peak(x, p[2 : 2 + count, None], p[2 + count :, None], p[0]) + p[1]
    truth = np.r_[5, 4, random.uniform(20, 60, count), random.uniform(10, 14, count)]
    if loss == "poisson":
        y = random.poisson(model(truth)).astype(float)
        p = truth
        # Reweighted least squares ends at the greatest likelihood, with the Fisher information as its JᵀJ.
        for _ in range(30):
            weight = model(p) ** -0.5
            p, covariance, _ = solve(lambda q, weight=weight: (weight * (model(q) - y)).ravel(), p)
    else:
        y = np.round(model(truth) + random.normal(0, 1.5, (count, x.size)), 3)
        p, covariance, cost = solve(lambda q: (model(q) - y).ravel(), truth)
        covariance *= cost / (y.size - p.size)
    quantities = {
        "p_fwhm": lambda p: np.full(count, p[0]),
        "bg_c": lambda p: np.full(count, p[1]),
        "p_ampli": lambda p: p[2 : 2 + count],
        "p_x0": lambda p: p[2 + count :],
        "p_area": lambda p: area(p[2 : 2 + count], p[0]),
    }
    return {"y": y.tolist(), "columns": described(quantities, p, covariance)}


answers = {"tied": tied_peaks(), "chi2": shared_width("chi2"), "poisson": shared_width("poisson")}
Path(__file__).with_name("peer-answers.json").write_text(json.dumps(answers))
