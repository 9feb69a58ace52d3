"""Writes answers.json: SciPy's fits about the middle of x, carried to the parameters about zero. Run it in this folder."""

import json
from math import comb

import numpy as np
from scipy.optimize import least_squares
from scipy.special import xlogy

POINTS = 65
UNIX = 1.7e9


def peak(p, u):
    return p[0] / (1 + 4 * ((u - p[1]) / p[2]) ** 2)


def peak_columns(p, middle):
    return {"p_ampli": p[0], "p_x0": p[1] + middle, "p_fwhm": p[2], "p_area": p[0] * p[2] * np.pi / 2}


def powers(names, q, middle):
    return {
        name: sum(q[k] * comb(k, j) * (-middle) ** (k - j) for k in range(j, len(q))) for j, name in enumerate(names)
    }


def polynomial(middle, half, names):
    """A Lorentzian on a polynomial. `names` go from the constant upwards."""
    background = [c / half**k for k, c in enumerate([400, 60, 90, -40][: len(names)])]
    return (
        middle,
        half,
        [900, 0.1 * half, 0.3 * half, *background],
        lambda p, u: peak(p, u) + np.polyval(p[:2:-1], u),
        lambda p: peak_columns(p, middle) | powers(names, p[3:], middle),
    )


def exponential(middle, half, decay):
    return (
        middle,
        half,
        [900, 0.1 * half, 0.3 * half, 4000, decay],
        lambda p, u: peak(p, u) + p[3] * np.exp(-u / p[4]),
        lambda p: peak_columns(p, middle) | {"b_amplitude": p[3] * np.exp(middle / p[4]), "b_decay": p[4]},
    )


# The middle of x, its half-width, the truth, the model in u = x − middle, and the columns from its parameters.
CASES = {
    "line in Unix time": polynomial(UNIX, 32, ["b_intercept", "b_slope"]),
    "parabola at 1550": polynomial(1550, 0.5, ["b_c", "b_b", "b_a"]),
    "parabola in Unix time": polynomial(UNIX, 320, ["b_c", "b_b", "b_a"]),
    "cubic at 1550": polynomial(1550, 0.5, ["b_c", "b_b", "b_a", "b_d"]),
    "exponential at 1550": exponential(1550, 0.5, 3),
    "power law at 1550": (
        1550,
        0.5,
        [900, 0.05, 0.15, 4e6, -30],
        lambda p, u: peak(p, u) * 100 + p[3] * (1 + u / 1550) ** p[4],
        lambda p: peak_columns([100 * p[0], *p[1:]], 1550) | {"b_amplitude": p[3] * 1550 ** -p[4], "b_exponent": p[4]},
    ),
    "sine in Unix time": (
        UNIX,
        320,
        [200, 0.03, 1, 500],
        lambda p, u: p[0] * np.sin(p[1] * u + p[2]) + p[3],
        lambda p: {"f_w": p[1], "f_c": p[3]},
    ),
    "decay in Unix time": (
        UNIX,
        320000,
        [1e5, 2e-7],
        lambda p, u: p[0] * np.exp(-p[1] * u),
        lambda p: {"f_A": p[0] * np.exp(p[1] * UNIX), "f_k": p[1]},
    ),
}


def slopes(function, p):
    """By the complex step, which is exact."""
    return np.array([np.imag(function(p * (1 + 1e-30j * row))) / 1e-30 for row in np.eye(len(p))]).T


def solve(u, y, truth, model, columns, noise):
    def residuals(factors):
        m = model(factors * truth, u)
        if noise == "poisson":
            return np.sign(m - y) * np.sqrt(np.abs(2 * (m - y + xlogy(y, y / m))))
        return (m - y) / (np.sqrt(y) if noise == "sigma" else 1)

    fit = least_squares(residuals, np.ones(len(truth)), "3-point", xtol=1e-15, ftol=1e-15, gtol=1e-15, x_scale="jac")
    p = fit.x * truth
    variance = {"poisson": model(p, u), "sigma": y, "plain": np.full(POINTS, 2 * fit.cost / (POINTS - len(p)))}[noise]
    root = np.linalg.pinv(slopes(lambda q: model(q, u), p) / np.sqrt(variance)[:, None])
    errors = np.hypot.reduce(slopes(lambda q: np.array(list(columns(q).values())), p) @ root, axis=1)
    return {"cost": 2 * fit.cost, "columns": {name: [v, e] for (name, v), e in zip(columns(p).items(), errors)}}


answers = {}
for name, (middle, half, truth, model, columns) in CASES.items():
    u = np.linspace(-half, half, POINTS)
    y = np.random.default_rng(1).poisson(model(truth, u))
    fits = {noise: solve(u, y, np.array(truth), model, columns, noise) for noise in ["plain", "sigma", "poisson"]}
    answers[name] = {"middle": middle, "half": half, "y": y.tolist(), "fits": fits}
with open("answers.json", "w") as file:
    json.dump(answers, file)
