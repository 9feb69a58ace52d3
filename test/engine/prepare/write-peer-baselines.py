"""Writes peer-baselines.json: a generated spectrum and its baselines. It needs numpy, scipy and pybaselines (1.2.1)."""

import json
from pathlib import Path

import numpy as np
from pybaselines import Baseline
from scipy import interpolate, ndimage

x = 200 + 2.5 * np.arange(161)
peaks = 300 / (1 + ((x - 350) / 6) ** 2) + 120 * np.exp(-(((x - 470) / 10) ** 2))
y = (80 + 150 * np.exp(-x / 250) + 15 * np.sin(x / 70) + peaks + np.random.default_rng(1).normal(0, 2, x.size)).round(2)
peer = Baseline(x)


def fitspy_arpls(stiffness):
    """Baek's arPLS by dense algebra, with fitspy's padding of 100 points, tolerance of 0.05 and ten rounds."""
    padded = np.pad(y, 100, mode="edge")
    differences = np.diff(np.eye(padded.size), 2, axis=0)
    weights = np.ones(padded.size)
    for _ in range(10):
        curve = np.linalg.solve(np.diag(weights) + stiffness * differences.T @ differences, weights * padded)
        residuals = padded - curve
        below = residuals[residuals < 0]
        step = np.clip(2 * (residuals - 2 * below.std() + below.mean()) / below.std(), -500, 500)
        previous, weights = weights, 1 / (1 + np.exp(step))
        if np.linalg.norm(weights - previous) < 0.05 * np.linalg.norm(previous):
            break
    return curve[100:-100]


def sonneveld_visser(sweeps):
    sample = y[::20].copy()
    allowance = 8e-5 * sample.max()
    for i in list(range(1, sample.size - 1)) * sweeps:
        mean = (sample[i - 1] + sample[i + 1]) / 2
        sample[i] = mean if sample[i] > mean + allowance else sample[i]
    return np.interp(x, x[::20], sample)


anchors = [4, 40, 84, 150]
at = x[anchors].tolist()
smoothed = ndimage.gaussian_filter1d(y, 2)
heights = [150, 120, 110, 100]
line = lambda values: interpolate.interp1d(at, values, fill_value="extrapolate")(x)

# pybaselines' max_iter counts the solutions after the first.
CASES = [
    ({"method": "arpls"}, peer.arpls(y, lam=1e5, tol=0.02)[0]),
    ({"method": "arpls", "lambda": 1e3, "tolerance": 1e-3}, peer.arpls(y, lam=1e3, tol=1e-3)[0]),
    ({"method": "arpls", "iterations": 2}, peer.arpls(y, lam=1e5, max_iter=1)[0]),
    ({"method": "asls"}, peer.asls(y, lam=1e5)[0]),
    ({"method": "asls", "lambda": 1e4, "asymmetry": 0.05}, peer.asls(y, lam=1e4, p=0.05)[0]),
    ({"method": "airpls"}, peer.airpls(y, lam=1e5)[0]),
    ({"method": "airpls", "lambda": 1e3}, peer.airpls(y, lam=1e3)[0]),
    ({"method": "snip"}, peer.snip(y)[0]),
    *[
        ({"method": "snip", "half_window": 14, "order": order}, peer.snip(y, max_half_window=14, filter_order=order)[0])
        for order in (2, 4, 6, 8)
    ],
    ({"method": "modpoly"}, peer.modpoly(y, poly_order=2)[0]),
    ({"method": "modpoly", "degree": 4}, peer.modpoly(y, poly_order=4)[0]),
    ({"method": "imodpoly", "degree": 3}, peer.imodpoly(y, poly_order=3)[0]),
    ({"method": "rubberband"}, peer.rubberband(y)[0]),
    ({"method": "rubberband", "lambda": 100}, peer.rubberband(y, lam=100)[0]),
    ({"method": "mor"}, peer.mor(y)[0]),
    ({"method": "mor", "half_window": 12}, peer.mor(y, half_window=12)[0]),
    ({"method": "rolling_ball", "half_window": 12}, peer.rolling_ball(y, half_window=12)[0]),
    ({"method": "noise_median"}, peer.noise_median(y)[0]),
    ({"method": "noise_median", "half_window": 20, "smooth": 3}, peer.noise_median(y, half_window=20, sigma=3)[0]),
    ({"method": "linear", "x": at}, line(y[anchors])),
    ({"method": "linear", "x": at, "y": heights}, line(heights)),
    ({"method": "linear", "x": at, "smooth": 2}, line(smoothed[anchors])),
    ({"method": "polynomial", "x": at}, np.polyval(np.polyfit(at, y[anchors], 2), x)),
    ({"method": "polynomial", "x": at, "y": heights, "degree": 3}, np.polyval(np.polyfit(at, heights, 3), x)),
    ({"method": "fitspy_arpls", "lambda": 1e4}, fitspy_arpls(1e4)),
    ({"method": "sonneveld_visser", "iterations": 3}, sonneveld_visser(3)),
]

# Every tenth point, both ends among them, keeps the file small.
cases = [{"settings": settings, "baseline": baseline[::10].round(7).tolist()} for settings, baseline in CASES]
Path(__file__).with_name("peer-baselines.json").write_text(
    json.dumps({"x": x.tolist(), "y": y.tolist(), "cases": cases})
)
