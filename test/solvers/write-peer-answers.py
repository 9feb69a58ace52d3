"""Writes peer-answers.json: small problems with SciPy's and emcee's solutions. It needs numpy, scipy and emcee."""

import json
from pathlib import Path

import emcee
import numpy as np
from scipy import optimize

random = np.random.default_rng(1)
x = np.linspace(0, 6, 40)
TIGHT = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}


def decay(p):
    return p[0] * np.exp(-p[1] * x)


def poisson():
    y = random.poisson(decay([12, 0.7])).astype(float)
    design = np.c_[np.ones_like(x), -x]
    score = lambda b: design.T @ (np.exp(design @ b) - y)
    b = optimize.root(score, [2.5, 0.7], tol=1e-14).x
    best = np.array([np.exp(b[0]), b[1]])
    deviance = lambda m: 2 * np.sum(m - y + y * np.log(np.where(y > 0, y, 1) / m))
    m = decay(best)
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ (m[:, None] * design)))) * [best[0], 1]
    # At a given rate, the best height makes the totals equal.
    rise = lambda k: deviance(decay([y.sum() / decay([1, k]).sum(), k])) - deviance(m)
    end = lambda level, side: optimize.brentq(lambda k: rise(k) - level, best[1], best[1] + side, xtol=1e-12)
    ends = [end(1, -0.5), end(1, 0.5), end(3.841459, -0.5), end(3.841459, 0.5), end(2.705543, 0.5)]
    return {"y": y, "best": best, "cost": deviance(m), "errors": errors, "rate_ends": ends}


def soft_l1():
    y = np.round(decay([12, 0.7]) + random.normal(0, 0.3, x.size), 3)
    y[[3, 17, 30]] += [6, 9, -5]
    fit = optimize.least_squares(lambda p: (decay(p) - y) / 0.3, [10, 1], loss="soft_l1", f_scale=1.5, **TIGHT)
    return {"y": y, "best": fit.x, "cost": 2 * fit.cost}


def log_error():
    """The logarithm of a decay is a line, so this is a linear programme."""
    y = np.round(decay([12, 0.7]) * np.exp(random.normal(0, 0.1, x.size)), 4)
    equal = np.c_[np.ones_like(x), -x, np.eye(x.size), -np.eye(x.size)]
    bounds = [(None, None)] * 2 + [(0, None)] * (2 * x.size)
    fit = optimize.linprog(np.r_[0, 0, np.ones(2 * x.size)], A_eq=equal, b_eq=np.log(y), bounds=bounds)
    return {"y": y, "best": [np.exp(fit.x[0]), fit.x[1]], "cost": fit.fun / np.log(10)}


def posterior():
    """A weak decay over a background: skewed, bent, and cut off by a bound."""
    y = np.round(decay([3, 0.7]) + 0.2 + random.normal(0, 0.7, x.size), 3)

    def log_density(p):
        a, k, c = p.T[:, :, None]
        chi2 = np.sum(((a * np.exp(-np.clip(k, 0, 5) * x) + c - y) / 0.7) ** 2, axis=1)
        inside = (p[:, 0] > 0) & (p[:, 1] > 0) & (p[:, 1] < 5) & (p[:, 2] > 0)
        return np.where(inside, -(chi2 + ((p[:, 0] - 3) / 1) ** 2) / 2, -np.inf)

    np.random.seed(1)
    sampler = emcee.EnsembleSampler(64, 3, log_density, vectorize=True)
    sampler.run_mcmc([3, 0.7, 0.3] + 0.01 * random.normal(size=(64, 3)), 40_000)
    samples = sampler.get_chain(discard=1000, flat=True)
    names = {"low95": 0.025, "low68": 0.158655, "median": 0.5, "high68": 0.841345, "high95": 0.975}
    found = {name: np.quantile(samples, share, axis=0) for name, share in names.items()}
    found |= {"mean": samples.mean(axis=0), "sd": samples.std(axis=0)}
    tau = sampler.get_autocorr_time(discard=1000).max()
    return {"y": y, "statistics": found, "tau": tau, "acceptance": sampler.acceptance_fraction.mean()}


answers = {"x": x, "poisson": poisson(), "soft_l1": soft_l1(), "log_error": log_error(), "posterior": posterior()}
Path(__file__).with_name("peer-answers.json").write_text(json.dumps(answers, default=np.ndarray.tolist))
